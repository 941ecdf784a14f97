"""A metered chip's pane and trace."""

import re

import pytest

METERED = '[chips.lcd]\npart = "sc662"\nmeter = { kind = "ina226" }'


@pytest.fixture
def followed(stage, bench_file):
    return stage(bench_file(METERED), meters=True)


def test_the_pane_and_the_trace_show_measured_beside_expected(followed):
    text = followed.screen(">lcd level main 10mA; wait 1s")
    assert re.search(r"meter  (59\.\d|60\.\d) mA ✓ expected 55.2 to 64.8 mA · SIMULATED", text)
    assert "meter ┤" in text and "≠" not in text
    assert "measured" not in text  # the log has only the readings that were asked for


def test_they_say_when_the_two_part_and_the_log_says_it_once(followed):
    text = followed.screen(">lcd level main 10mA; wait 1s; sim open lcd BL2; wait 3s")
    assert re.search(r"meter  (49|50)\.\d mA ≠ expected 55.2 to 64.8 mA", text)
    assert "≠ is what was expected" in text and re.search("[┤│].*≠", text)
    assert sum(getattr(event, "code", "") == "outside-band" for event in followed.events) == 1


def test_a_steady_reading_brings_no_event_and_no_new_snapshot(followed):
    followed.press(">lcd level main 10mA; wait 1s")
    changes, count = [], len(followed.events)
    followed.session.on_change(lambda: changes.append(1))
    followed.run("wait 60s")
    followed.session.stream.flush()
    assert len(followed.events) == count + 2 and 0 < len(changes) <= 2  # the wait and its outcome


def test_a_reading_from_before_the_last_write_is_not_shown_as_the_present_one(stage):
    text = stage().screen(">sc662 level main 10mA; sc662 measure; sc662 level main 1mA")
    assert re.search(r"meter  was (59|60)\.\d mA before the last write", text)


def test_a_fade_raises_no_alarm(followed):
    followed.press(
        ">lcd fadetest main 1mA 25mA times 3; wait idle; lcd fade main 0mA in 3s; wait 4s"
    )
    kinds = [event.kind for event in followed.events]
    assert "problem" not in kinds and kinds.count("measure") > 10


def test_a_meter_that_stops_is_said_in_place_of_its_last_reading(followed):
    text = followed.screen(">lcd level main 10mA; wait 1s", ">sim unplug; wait 1s")
    assert "meter  ! no reading: the simulated adapter is unplugged" in text


def test_at_80_by_24_a_meter_leaves_each_other_chip_its_line(stage):
    text = stage().screen(
        ">sc662 measure; sim nack sc644; sc644 level main 9mA; sc644 measure; say Look",
        size=(80, 24),
    )
    assert "meter  0.0 mA ✓ expected 0 mA" in text and "── main ──" in text
    assert re.search(r"3 sc644 .* ≠ meter 0.0 mA", text), text
    assert "4 sc620  " in text


def test_an_output_that_lacks_voltage_is_uncertain_in_the_pane(stage):
    text = stage().screen(">sim vin 3.3V; sc644 ldo 1 3.3V; sc620 level 1 5mA", size=(200, 55))
    assert "3.3 V uncertain" in text and "5 mA uncertain: no headroom" in text
