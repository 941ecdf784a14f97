"""The GPIO sender on a pretended clock, with a stall put in at every possible place."""

import pytest

from ledbench.drivers.backends.pi.bitbang import BitBang
from ledbench.drivers.wire.receiver import Frame, PowerChange, Receiver
from ledbench.drivers.wire.sempulse import Train
from ledbench.profiles.parts import load_profile


class Wire:
    """`stalls` has the seconds lost at a place: 3n is in the wait before edge n, then just
    before it, then just after it."""

    def __init__(self, part, stalls):
        self.limits = load_profile(part).sempulse
        self.receiver = Receiver(self.limits, 1000)
        self.t, self.edges, self.heard, self._stalls = 1.0, 0, [], dict(stalls)

    def now(self):
        t = self.t
        self.t += 1e-6 + self._stalls.pop(3 * self.edges, 0)
        return t

    def set(self, high):
        self.t += self._stalls.pop(3 * self.edges + 1, 0)
        self.heard += self.receiver.edge(self.t, high)
        self.t += self._stalls.pop(3 * self.edges + 2, 0)
        self.edges += 1

    def sleep(self, seconds):
        self.t += seconds

    def send(self, register, value):
        attempts = BitBang(self.set, self.now, self.sleep, self.limits).send(
            register, value, Train(2, 700)
        )
        self.heard += self.receiver.advance(self.t)
        return attempts, [
            (f.register, f.value) for f in self.heard if isinstance(f, Frame) and not f.void
        ]


@pytest.mark.parametrize("part", ["sc644", "sc662"])
@pytest.mark.parametrize("stall_s", [300e-6, 900e-6, 6e-3, 12e-3])
@pytest.mark.parametrize(("register", "value"), [(0, 0), (5, 3), (2, 9)])
def test_no_stall_lands_a_write_in_a_wrong_register_or_goes_unreported(
    part, stall_s, register, value
):
    for place in range(3 * 2 * (register + value + 2)):
        wire = Wire(part, {place: stall_s})
        attempts, landed = wire.send(register, value)
        assert landed[-1] == (register, value) and not attempts[-1].overrun
        assert all(r == register and v <= value for r, v in landed)
        if any(isinstance(item, PowerChange) for item in wire.heard):
            assert attempts[0].harmful, "the chip was reset, so every register must be sent again"
        if len(wire.heard) > 1 or wire.heard[0].faults:
            assert attempts[0].overrun


def test_a_second_stall_while_voiding_asks_for_every_register():
    for second in range(3 * 14, 3 * 150, 7):
        attempts, landed = Wire("sc644", {3 * 6 + 1: 900e-6, second: 900e-6}).send(5, 3)
        assert attempts[0].harmful and landed[-1] == (5, 3)


def test_a_stall_in_the_address_while_high_needs_no_voiding():
    attempts, _ = Wire("sc662", {3 * 4: 900e-6}).send(5, 3)
    assert "a high of up to 90" in attempts[0].overrun and not attempts[0].harmful
    assert len(attempts[0].train.widths_us) == 3


def test_a_link_that_sleeps_is_woken_before_each_train_and_waited_for_after_each_edge():
    wire, calls = Wire("sc644", {}), []
    sender = BitBang(
        lambda high: calls.append("H" if high else "L"),
        wire.now,
        wire.sleep,
        wire.limits,
        lambda: calls.append("r"),
    )
    sender.send(1, 0, Train(15, 700))
    assert "".join(calls) == "r" + "LrHr" * 2 + "r" + "LrHr"


def test_tries_run_out():
    attempts, _ = Wire("sc662", dict.fromkeys(range(1, 100_000, 6), 900e-6)).send(5, 3)
    assert len(attempts) == 8 and all(attempt.overrun for attempt in attempts)
