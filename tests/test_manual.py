"""The manual's examples run, and its tables keep up with the code."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from configparser import ConfigParser
from pathlib import Path

import pytest

from ledbench.drivers.commands.sim_faults import SIM_VERBS
from ledbench.drivers.commands.verbs import BENCH_VERBS, CHIP_VERBS
from ledbench.drivers.config.bench_file import load_bench
from ledbench.drivers.events import KINDS
from ledbench.profiles.bench import BenchConfig, ChipConfig, MeterConfig, Supply
from ledbench.profiles.chip import (
    Backlight,
    Bank,
    FadeSpec,
    FlashSpec,
    Gain,
    I2cSpec,
    Ldo,
    Profile,
    Register,
    SemPulse,
)
from ledbench.tui.cli.commands import cli
from ledbench.tui.state.keymap import ACTIONS, load_keymap
from standins.avr import needs_avr

ROOT = Path(__file__).parents[1]
PAGES = {page.stem: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
TEXT = {name: page.read_text(encoding="utf-8") for name, page in PAGES.items()}


def examples(language):
    return [
        pytest.param(textwrap.dedent(body), id=name, marks=[needs_avr] * ("avr-gcc" in body))
        for name, text in TEXT.items()
        if name != "walk-through"  # whose examples build on each other
        for body in re.findall(rf"(?ms)^ *```{language}\n(.*?)^ *```", text)
    ]


def test_every_example_is_of_a_kind_that_is_run():
    fences = [fence for text in TEXT.values() for fence in re.findall(r"(?m)^ *```(.*)", text)]
    assert set(fences[::2]) == {"ledbench", "console", "toml", "python", "sh", "c", "ini"}


@pytest.mark.parametrize("script", examples("ledbench"))
def test_scripts(ledbench, script):
    allowed = re.findall(r"--allow [a-z-]+", script)  # a script that needs it says so in a comment
    result = ledbench("run", "-", *" ".join(allowed).split(), stdin=script.encode())
    assert (result.status, result.err) == (0, "")


def run_console(session):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command, *shown in (part.splitlines() for part in re.split(r"(?m)^\$ ", session)[1:]):
        options = {"env": os.environ | {"PATH": path}, "capture_output": True, "text": True}
        done = subprocess.run(command, shell=True, check=True, **options)
        printed = iter(done.stdout.splitlines())
        for line in shown:
            assert any(text.startswith(line.rstrip("…")) for text in printed), (line, done.stdout)


@pytest.mark.skipif(sys.platform == "win32", reason="the examples are for a POSIX shell")
@pytest.mark.parametrize("session", examples("console"))
def test_console_sessions_print_the_lines_shown(session):
    shutil.copytree(ROOT / "docs", "docs")
    Path("rgb3.toml").write_text(re.findall(r"(?s)```toml\n(.*?)```", TEXT["profiles"])[0])
    run_console(session)


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and cc")
def test_the_walk_through_works_from_its_first_step_to_its_last():
    from standins.terminal import LEDBENCH, Terminal

    for language, body in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", TEXT["walk-through"]):
        if language == "console":
            run_console(body)
        elif language == "sh":
            with Terminal([*LEDBENCH, *body.split()[1:]]) as terminal:
                terminal.wait_for("lcd · SC662")
                terminal.type("q")
                assert terminal.status() == 0
        elif language == "c":
            compiler = ["cc", "-Wall", "-Werror", "-Ileds", "-fsyntax-only", "-xc", "-"]
            subprocess.run(compiler, input=body, text=True, check=True)
        else:
            Path(body.split()[1]).write_text(body, encoding="utf-8")
    assert Path("board.html").exists()


@pytest.mark.parametrize("text", examples("toml"))
def test_files(sim, text):
    path = Path(text.split()[1])  # each begins with its name in a comment
    path.write_text(text, encoding="utf-8")
    if path.name == "bench.toml":
        assert load_bench().chips
    elif path.name == "rgb3.toml":
        assert load_bench("sim", [f"./{path}"]).chips["rgb3"]
    elif path.name == "keys.toml":
        assert load_keymap(path).action("pane", "h") == "fade"
    else:
        assert sim.writes(f"sc662 load {path}")


@pytest.mark.parametrize("text", examples("ini"))
def test_a_unit_starts_a_server_with_options_that_exist(text):
    (unit := ConfigParser(interpolation=None)).read_string(text)
    for key in ("ExecStart", "ExecStop"):
        _, name, *options = unit["Service"][key].split()
        assert name == "serve" and cli.commands[name].make_context(name, options).params["bench"]
    assert "KillMode" not in unit["Service"], "only the default lets the helpers end a flash"


@pytest.mark.parametrize("source", examples("python"))
def test_python(source):
    Path("test_example.py").write_text(source)
    runner = ["-m", "pytest"] if "def test_" in source else []
    done = subprocess.run([sys.executable, *runner, "test_example.py"], capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's pseudo-terminals")
@pytest.mark.parametrize("lines", [e for e in examples("sh") if "venv" not in e.values[0]])
def test_shell_lines_name_a_valid_bench_and_run_on_the_simulator(lines):
    from standins.terminal import LEDBENCH, Terminal

    for _, *words in (shlex.split(line, comments=True) for line in lines.splitlines()):
        if "--bench" in words:
            at = words.index("--bench") + 1
            load_bench(words[at], [word for word in words if "@" in word])
            words[at] = "sim"
        with Terminal([*LEDBENCH, *words]) as terminal:
            if words[0] in ("--bench", "demo"):
                terminal.wait_for("q quit")
                terminal.type("q")
            assert terminal.status() == 0, terminal.text


def test_the_tables_are_complete():
    def missing(words, *pages):
        return [word for word in words if not any(f"`{word}" in TEXT[page] for page in pages)]

    verbs = [*CHIP_VERBS, *BENCH_VERBS]
    keys = [key for kind in (BenchConfig, ChipConfig) for key in kind.__struct_fields__]
    assert not missing(verbs, "commands")
    assert not missing((f"sim {form.split()[0]}" for form in SIM_VERBS), "simulator")
    assert not missing((action.name for action in ACTIONS), "keys", "tuning")
    assert not missing(KINDS, "json")
    assert missing(keys, "bench-file") == ["power", "chips", "user_profile"]
    assert not missing(MeterConfig.__struct_fields__, "meters")
    tables = (Profile, Register, Backlight, Bank, Gain, FadeSpec, Ldo, FlashSpec, I2cSpec, SemPulse)
    profile_keys = {key for kind in tables for key in kind.__struct_fields__}
    assert not [key for key in profile_keys if not re.search(rf"`\[*{key}\]*`", TEXT["profiles"])]
    assert all(key in TEXT["power"] for key in Supply.__struct_fields__)


def test_links_lead_somewhere():
    for name, text in TEXT.items():
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            target = (PAGES[name].parent / file if file else PAGES[name]).read_text(
                encoding="utf-8"
            )
            headings = re.findall(r"(?m)^#+ (.*)", target)
            assert not anchor or anchor in (h.lower().replace(" ", "-") for h in headings), file
