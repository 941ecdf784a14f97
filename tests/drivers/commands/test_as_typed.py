"""Nothing that was typed is dropped, or answered with nonsense."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledbench.drivers import UsageError
from ledbench.drivers.commands.parse import Parser
from ledbench.drivers.config.bench_file import load_bench
from ledbench.drivers.files.reading import read_text
from ledbench.drivers.text.units import duration, quantity

PARSER = Parser(load_bench("sim").setups(), simulated=True)


def command(text, parser=PARSER):
    (line,) = parser.script(text)
    return line.command


@pytest.mark.parametrize("parser", [PARSER, PARSER.for_chip("sc620")])
def test_a_colour_with_a_hash_is_no_comment(parser):
    name = "" if parser.chosen else "sc620 "
    text = f"{name}pattern status red 1s blue 1s #00FF00 1s times 3 # then #ABCDEF"
    (line,) = parser.script(text)
    assert (line.command.times, line.command.lights[2].ma) == (3, (0, 14, 0))
    assert command(line.text) == line.command


@pytest.mark.parametrize(
    "text",
    [
        "sc620 level status red # facade",
        "sc620 level status red #was 2s",
        "sc620 level status red; #00FF00",
        "sc620 level 1 5mA #00FF00",
        "sc662 level main 5mA#facade",
    ],
)
def test_any_other_hash_begins_a_comment(text):
    assert command(text) == command(text.partition("#")[0])


@pytest.mark.parametrize("typo", ["#0F0", "#00FF0", "#00FF00FF", "#00GG00", "#00FF00,", "#OOFFOO"])
def test_a_mistyped_colour_is_refused(typo):
    with pytest.raises(UsageError, match="is not a colour"):
        command(f"sc620 pattern status red 1s blue 1s {typo} 1s times 3")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sc620 pattern 1 5% 1s 10% 1s #00FF00 1s times 3", "'#00FF00' is not a current"),
        ("sc620 level status #F00", "'#F00' is not a colour"),
    ],
)
def test_a_colour_in_the_wrong_place_or_form_is_named(text, cause):
    with pytest.raises(UsageError, match=cause):
        command(text)


def test_a_number_sign_in_a_caption_is_text():
    first, second = PARSER.script("say board #3 is next; say two # and no more")
    assert (first.command.message, second.command.message) == ("board #3 is next", "two")


def test_a_hash_within_a_files_name_is_part_of_it():
    assert command("sc662 save board#2.toml force # again") == command(
        "sc662 save 'board#2.toml' force"
    )


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("8 hours", 28_800),
        ("8hrs", 28_800),
        ("1 Hour", 3600),
        ("90 minutes", 5400),
        ("5 sec", 5),
        ("2.5 seconds", 2.5),
        ("1h30min", 5400),
        ("1h 30min", 5400),
        ("1 h 30 min 5 s", 5405),
        ("1h30m", 5400),
        ("1m30s", 90),
        ("1 hour 30 minutes", 5400),
        ("2 days", 172_800),
        ("1 week", 604_800),
        ("250 milliseconds", 0.25),
    ],
)
def test_times_as_people_write_them(text, seconds):
    assert command(f"sc662 fadetest main 1mA 5mA for {text} rate 2ms").for_s == seconds


def test_each_time_of_a_pattern_stays_with_its_level():
    played = command("sc662 pattern main 5% 1 min 30 s 10 mA 2 s 0 500 ms for 1 h 1 min")
    assert played.times_ms == (90_000, 2000, 500) and played.times == 40


@pytest.mark.parametrize("text", ["8", "8 fortnights", "5m", "1h30", "1:30", "30min1h", "1h-5min"])
def test_a_time_that_is_unclear_is_refused_with_the_units(text):
    with pytest.raises(UsageError, match="in us, ms, s, min, h or days"):
        command(f"wait {text}")


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (3.6e6, "ms", "1 h"),
        (9e7, "ms", "25 h"),
        (90, "s", "90 s"),
        (0.00005, "s", "50 µs"),
        (0, "ms", "0 ms"),
        (2.5e7, "mA", "25000 A"),
        (1e-5, "mA", "0.01 µA"),
        (65536, "bytes", "64 KiB"),
        (1000, "kHz", "1 MHz"),
    ],
)
def test_a_quantity_gets_the_unit_that_suits_it(value, unit, text):
    assert quantity(value, unit) == text


@given(st.integers(0, 86_400_000))
def test_a_time_that_is_shown_can_be_typed_again(ms):
    assert command(f"wait {duration(ms)}").seconds == pytest.approx(ms / 1000)


@pytest.mark.parametrize(
    "form",
    [
        "wait {}h",
        "sc662 fade main 5mA in {}h",
        "sc662 fade main 5mA rate {}h",
        "sc662 fade sub 5mA rate {}h",
        "sc662 level main {}A",
        "sc662 level main {}%",
        "sc662 breathe main 1% 9% every {}h",
        "sc662 fadetest main 1mA 5mA for {}h",
        "sc662 pump {}MHz",
        "sc620 gain {}A",
        "sc644 ldo 1 {}V",
        "sc621a flash 400mA {}h",
        "sc621a flash 400mA 1ms gap {}h 400mA 1ms",
        "sc621a flashtest 400mA 1ms times 2 rest {}h",
        "sim vin {}V",
        "sim heat sc662 {}C",
    ],
)
@pytest.mark.parametrize("number", ["99999999", "-0.00000001"])
def test_no_refusal_has_an_exponent(form, number):
    if "heat" in form and number.startswith("-"):
        number = "-99999999"
    with pytest.raises(UsageError) as refusal:
        command(form.format(number))
    assert not re.search(r"\de[-+]\d", str(refusal.value))


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ("pulse_us = 1e9", "status"),
        ("hold_us = 1e-7", "status"),
        ("max_ma = 0.00001", "c level main 1mA"),
        ("max_ma = 0.00001", "c write 1 31"),
        ("", "c expect meter 99999999A 999999999A"),
        ("", "sim gain c 0.00000001%; sim heat c 0.00000001C; sim vin 0.00000001V"),
    ],
)
def test_no_message_gives_a_users_own_number_an_exponent(ledbench, bench_file, keys, text):
    bench = bench_file(f'[chips.c]\npart = "sc662"\n{keys}')
    result = ledbench("run", "--bench", bench, "-c", text)
    assert "000000" in (said := result.out + result.err) or "0.01 µA" in said
    assert not re.search(r"\de[-+]\d", said)


def test_a_limit_below_a_mebibyte_is_given_in_its_own_unit():
    (path := Path("big.toml")).write_text("#" * 70_000)
    with pytest.raises(UsageError, match="limit of 64 KiB"):
        read_text(path, 1 << 16)
