import pytest

from ledbench.drivers.chips.frame_interpreter import FrameInterpreter
from ledbench.drivers.chips.model import Model
from ledbench.drivers.events import TIMING, Problem
from ledbench.drivers.wire.receiver import Receiver
from ledbench.drivers.wire.sempulse import Train, edges
from ledbench.profiles.parts import load_profile


@pytest.mark.parametrize(("pulse_us", "codes"), [(5, set()), (300, {TIMING, "no-register"})])
def test_only_a_mistimed_write_is_checked_against_the_rules(pulse_us, codes):
    profile = load_profile("sc662")
    receiver = Receiver(profile.sempulse, profile.ready_us)
    for edge in edges(Train(pulse_us, 700).widths(0x1F, 1)):
        receiver.edge(*edge)
    events = FrameInterpreter("a", Model(profile, known=True)).interpret(receiver.advance(1.0))
    assert {event.code for event in events if isinstance(event, Problem)} == codes
