import re
from pathlib import Path

import pytest

from ledbench.drivers.config.bench_file import load_bench, parse_bench
from ledbench.drivers.config.bench_template import bench_text
from ledbench.drivers.config.document import TomlDocument


@pytest.mark.parametrize(("backend", "device"), [("ftdi", "ftdi:///1"), ("pi", "/dev/i2c-1")])
def test_every_line_that_is_offered_can_be_used_at_once(bench_file, backend, device):
    config = load_bench(bench_file(f'device = "{device}"\n[chips.a]\npart = "sc620"', backend))
    text = re.sub(r"(?m)^(?:# )+(?=\[|\w+ = )", "", bench_text(config, {"sc621a": "sc621a"}))
    chips = parse_bench(TomlDocument(text, "bench.toml")).chips
    assert {name: chip.labels for name, chip in chips.items()} == {
        "a": {"LED1": "left"},
        "sc621a": {"BL1": "left"},
        "lcd": {"BL1": "left", "sub": "keypad"},
    }
    assert chips["sc621a"].flen and chips["a"].en and chips["lcd"].spif


@pytest.mark.parametrize(
    ("on_open", "on_exit", "words"),
    [("reset", "keep", ("reset the", "leave")), ("keep", "off", ("leave the", "darken"))],
)
def test_each_comment_says_what_its_value_does(cli, bench_file, on_open, on_exit, words):
    body = f'on_exit = "{on_exit}"\n[chips.c]\npart = "sc662"\non_open = "{on_open}"\n'
    path = bench_file(body + 'labels = { BL2 = "a \\"µ\\" #" }\n[chips.d]\npart = "sc620"')
    assert cli("init", "--bench", path).status == 0 and load_bench() == load_bench(path)
    text = Path("bench.toml").read_text(encoding="utf-8")
    assert (
        re.search(f'(?m)^on_open = "{on_open}" +# {words[0]}', text) and text.count("on_open") == 1
    )
    assert re.search(f'(?m)^on_exit = "{on_exit}" +# {words[1]}', text)
