"""A driver with just one feature has nothing missing, and nothing that a compiler finds unused."""

import pytest

from standins.thorough import each_once

BANKS = {"sc620": "1", "sc621a": "main", "sc644": "main", "sc662": "main"}
FOR_ANY_CHIP = [
    "wait 1s",
    "a resend",
    "a reset",
    "a level {} 2mA",
    "a fade {} 2mA",
    *(f"a fade {{}} 2mA in 1s curve {curve}" for curve in ("steps", "linear", "even", "smooth")),
    "a blink {0} 2mA 50ms every 1s; a stop {0}",
    "a fadetest {} 1mA 4mA times 2",
    "repeat 500; wait 1ms; a resend; end",
]
COLOUR = "rgb.status.outputs = [6, 7, 8]"
FOR_ONE_CHIP = [
    ("sc644", "", "a shutdown"),
    ("sc644", "banks = 3", "a ldo 2 1.5V; wait 1s"),
    ("sc620", "", "a enable 1,2"),
    ("sc620", COLOUR, "a level status orange"),
    ("sc620", COLOUR, "a fade status orange in 1s"),
    ("sc621a", "max_flash_ma = 20", "wait 1s"),
    *(("sc621a", pin, "a flash 300mA 20ms") for pin in ("", 'en = "AD5"', 'flen = "AD6"')),
]


@pytest.mark.parametrize(
    ("part", "keys", "script"),
    [(part, "", script) for part, script in each_once(BANKS, FOR_ANY_CHIP)] + FOR_ONE_CHIP,
)
def test_each_feature_builds_and_plays_alone(built, part, keys, script):
    firmware = built(f'[chips.a]\npart = "{part}"\n{keys}', go=script.format(BANKS[part]))
    assert all(each.ok for each in firmware.run("init", "play 0"))
    assert not firmware.problems
