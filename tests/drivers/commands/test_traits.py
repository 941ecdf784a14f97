"""A new command that leaves out one of its parts fails here."""

import pytest

from ledbench.drivers import Chip
from ledbench.drivers.commands.command import Command, Trait
from ledbench.drivers.commands.verbs import BENCH_VERBS, CHIP_VERBS
from standins.virtual_bench import VirtualBench

EXAMPLES = """
c level main 5mA; c fade main 9mA; c breathe main 5% 9% every 1s times 1
c blink main 5% 9ms every 1s times 1; c pattern main 1mA 1s 2mA 1s times 1
c fadetest main 1mA 2mA times 1; c stop; c wait; c enable 1; d banks 1; c ldo 1 2.8V; d pump 1MHz
e gain 250uA; c flash 300mA 9ms; c spot 50mA; c rearm; c flashtest 300mA 9ms times 1
c write 1 1; c read 1; c reset; d shutdown; c resend; d identify; c confirm; c save s.toml force
c load s.toml; c diff s.toml; c expect BL1 off; c measure; c verify; c status; c energy; c off
c energy reset; c expect meter; off; status; energy; wait 1ms; wait idle; detect; say a; sim clear
mark b; restore a; compare a; undo; redo
"""
BODY = '[chips.c]\npart = "sc621a"\n[chips.d]\npart = "sc662"\n[chips.e]\npart = "sc620"'
TEXTS = [text.strip() for line in EXAMPLES.strip().split("\n") for text in line.split(";")]


def kinds(base=Command):
    return [leaf for kind in base.__subclasses__() for leaf in kinds(kind) or [kind]]


def test_each_kind_states_its_own_traits():
    assert len(kinds()) > 30
    assert not [kind for kind in kinds() if not isinstance(vars(kind).get("traits"), Trait)]


def test_each_verb_has_a_python_method_and_an_example_here():
    assert not [name for name in CHIP_VERBS if not hasattr(Chip, name)]
    words = {word for text in TEXTS for word in text.split()[:2]}
    assert {*CHIP_VERBS, *BENCH_VERBS} - words == {"arm", "repeat", "end", "play", "keep"}


@pytest.mark.parametrize("text", TEXTS)
def test_a_command_does_what_its_traits_say(text):
    bench = VirtualBench(BODY)
    bench.must_run("c save s.toml; mark a; d banks 2; d banks 3; undo")
    (line,) = bench.bench.parser.script(text)
    traits, began, first = line.command.traits, bench.clock.now(), len(bench.events)
    bench.must_run(text)
    took_s = bench.clock.now() - began
    bench.must_run("wait idle")
    events = bench.events[first:]
    caused = {event.kind for event in events}
    assert (Trait.CYCLES in traits) == bool(caused & {"test", "pattern"})
    if traits & (Trait.REPORTS | Trait.WAITS):
        assert "write" not in caused
    if Trait.INSTANT in traits and text != "sim clear":  # which looks for the adapter at once
        assert took_s == 0
    if Trait.LIGHTS_FLASH in traits:
        assert {event.register for event in events if event.kind == "write"} == {2}
    elif Trait.ON_CHIP not in traits:
        assert "flash" not in caused
