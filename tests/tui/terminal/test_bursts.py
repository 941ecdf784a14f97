"""Keys that come together, and escape sequences that come apart."""

from itertools import count

import pytest

from ledbench.tui.terminal.input_filter import InputDecoder

FLASH_REGISTER = 0x02


@pytest.fixture
def keyboard(stage):
    """Each chunk is one read from the terminal. They are `gap_s` apart."""
    bench, decoder, ticks = stage(), InputDecoder(), count()
    names = {"\r": "enter", "\n": "ctrl+j", " ": "space", "↓": "down"}

    def type_chunks(*chunks, gap_s=1.0):
        t = 100.0 * next(ticks)
        for chunk in chunks:
            t += gap_s
            for key in decoder.decode(chunk.encode()).replace("\x1b[D", "←"):
                bench.router.receive((names | {"←": "left"}).get(key, key), t)
            if gap_s > 0.1:
                bench.router.release_held()
        bench.router.release_held()
        bench.settle()

    bench.type = type_chunks
    return bench


def lit(bench):
    return [
        value
        for register, value in bench.writes("sc621a")
        if register == FLASH_REGISTER and value & 7
    ]


PASTES = ["again", "ag", "sc", "yes", "↓t\r", "note: flash 400mA 10ms\n"]


@pytest.mark.parametrize("paste", PASTES)
def test_one_read_never_lights_the_flash_output(keyboard, paste):
    keyboard.type("2", paste)
    assert lit(keyboard) == []


@pytest.mark.parametrize("paste", PASTES)
def test_nor_does_a_paste_that_trickles_in_over_a_serial_line(keyboard, paste):
    keyboard.type("2")
    keyboard.type(*paste, gap_s=0.001)
    assert lit(keyboard) == []


@pytest.mark.parametrize("burst", ["yy", "pconfirm\r"])
def test_a_burst_confirms_no_chip(keyboard, burst):
    keyboard.type("2", burst)
    assert "one burst" in keyboard.state.message[0]
    assert not [e for e in keyboard.events if "confirmed" in getattr(e, "message", "")]


@pytest.mark.parametrize(
    "chunks",
    [
        ["2", "a", "g"],
        ["2", "a", "s"],
        ["2↓t\r", "\r"],
        ["1:sc621a flash 400mA 10ms\r"],
        ["2", ":flash 400mA 10ms\r"],
    ],
)
def test_a_key_by_itself_or_a_command_that_is_spelt_out_does(keyboard, chunks):
    keyboard.type(*chunks)
    assert len(lit(keyboard)) == 1


@pytest.mark.parametrize("chunks", [["2", "s"], ["2", "s", "s"], ["2", "a", "r", "s"], ["2as"]])
def test_the_spotlight_needs_arming(keyboard, chunks):
    keyboard.type(*chunks)
    assert not lit(keyboard)


def test_a_burst_may_put_the_spotlight_out(keyboard):
    keyboard.type("2", "a", "s")
    keyboard.type("s1")
    assert keyboard.outputs("sc621a")["FL"] == 0 and len(lit(keyboard)) == 1


@pytest.mark.parametrize("enter", [["\r"], ["\n"], ["\r\n"], ["\r", "\n"]])
def test_enter_is_one_key_however_it_is_sent(keyboard, enter):
    keyboard.type(":level main 5mA", *enter)
    assert keyboard.outputs("sc662")["BL1"] == 5 and len(keyboard.router.modes) == 1


@pytest.mark.parametrize("gap_s", [0.001, 5.0])
def test_a_sequence_split_after_its_escape_does_not_close_the_prompt(keyboard, gap_s):
    keyboard.type(":off", "\x1b", "[D", "2", "\x1b", "[<0;5;5m", "f", gap_s=gap_s)
    assert keyboard.router.mode.text == "of2ff"
