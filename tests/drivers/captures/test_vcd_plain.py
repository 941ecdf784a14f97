"""Reading a VCD's plain stretches on arrays gives what reading it word by word gives."""

import random

import pytest

from ledbench.drivers.captures.readers import vcd
from ledbench.drivers.captures.readers.text_file import TextFile
from ledbench.drivers.captures.readers.vcd_plain import read_plain
from ledbench.drivers.errors import UsageError

IDENTIFIERS = ["!", "#", "$", "b", "1", "#1", "%&", "abcdefgh"]
ODD = [
    *("x!", "0late", "1late", "0abcdefghi", "1", "b10 v", "1v", "b1 #1", "r1.5 1", "0é", "?"),
    *("$comment 0! #1 $end", "$dumpoff x# $end", "$comment", "0! 1! 0!", "0!\x1c1#", "1!\x010#"),
    *("#", "#12a", "#1:", "#0", "#{before}", "#{tick}.5", "#{tick}", "#" + "9" * 19, "#-1"),
]


def dump(chance):
    tick = chance.choice([0, 10**8 - 200, 10**16 - 200, 10**18 - 900])
    words = ["$timescale 1ns $end $var wire 2 v bus $end $var wire 1 ! twin $end"]
    names = [*IDENTIFIERS, "late", "abcdefghi"]
    words += [f"$var wire 1 {name} D{n} $end" for n, name in enumerate(names)]
    words += [f"$enddefinitions $end #{tick}", *(chance.choice("0101x") + n for n in IDENTIFIERS)]
    odd = chance.sample(ODD, 2)
    for _ in range(100):
        words.append(f"#{(tick := tick + chance.choice([1, 2, 25]))}")
        named = chance.sample([*IDENTIFIERS, "none"], chance.randrange(4))
        words += [chance.choice("0101zLH") + name for name in named]
        if chance.random() < 0.03:
            words.append(chance.choice(odd).format(tick=tick, before=tick - 1))
    return "".join(word + chance.choice(["\n", " ", "\r\n", "\t "]) for word in words).encode()


def everything_read(text, size):
    pieces = [text[at : at + size] for at in range(0, len(text), size)]
    capture, read = vcd.Vcd(TextFile("c.vcd", text, lambda: iter(pieces), len(text)), None), []
    try:
        for block in capture.read():
            edges = {n: (each.high, each.times.tolist()) for n, each in block.edges.items()}
            gaps = {n: times.tolist() for n, times in block.gaps.items()}
            read.append((block.end, block.progress, edges, gaps))
    except UsageError as error:
        read.append(str(error))
    return read, capture.start, capture.warnings, capture.runs_to_end, capture.began_undefined


def test_arrays_and_words_agree_on_tidy_odd_and_damaged_dumps(monkeypatch):
    stretches = []

    def watched(text, tick):
        stretches.append(read_plain(text, tick))
        return stretches[-1]

    monkeypatch.setattr(vcd, "read_plain", watched)
    for seed in range(150):
        chance = random.Random(seed)
        text, size = dump(chance), chance.choice([90, 300, 1000])
        text = text[: len(text) - chance.randrange(6)]
        monkeypatch.setattr(vcd, "_FEW_BYTES", len(text))
        monkeypatch.setattr(vcd, "_PIECE_BYTES", len(text))
        by_words = everything_read(text, size)
        monkeypatch.setattr(vcd, "_FEW_BYTES", 0)
        monkeypatch.setattr(vcd, "_PIECE_BYTES", chance.choice([50, 200]))
        assert everything_read(text, size) == by_words, seed
    assert 100 < stretches.count(None) < len(stretches) / 2


@pytest.mark.parametrize("between", [b"\n", b" ", b"\r\n"])
def test_the_usual_layouts_are_plain(between):
    text = between.join([b"1!", b"#123456789012", b"0!", b"z$#", b"#123456789020", b""])
    values, last_tick, ends_in_value = read_plain(text, 7)
    assert {name: (v.ticks.tolist(), v.levels.tolist()) for name, v in values.items()} == {
        "!": ([7, 123456789012], [True, False]),
        "$#": ([123456789012], [True]),
    }
    assert (last_tick, ends_in_value) == (123456789020, False)
