"""The bench file's `banks`, and its labels for banks. An SC662's layout is in 05h (Table 6)."""

from pathlib import Path
from random import Random

import pytest

from ledbench.drivers import ExpectFailed, Refused, UsageError
from ledbench.drivers.bench.dry_run import dry_run
from ledbench.drivers.commands.complete import completions
from standins.virtual_bench import VirtualBench

LCD = '[chips.lcd]\npart = "sc662"\nbanks = 2\nlabels = { sub = "keypad" }\n'
LAYOUT = (5, 2)
KEYPAD_LIT = {"BL1": 0, "BL2": 0, "BL3": 5, "BL4": 5, "BL5": 0, "BL6": 0}


@pytest.fixture
def lcd(opened, bench_file):
    return opened(bench_file(LCD))


@pytest.mark.parametrize(
    "light",
    [
        *("level keypad 5mA", "level main off", "fade KEYPAD 5mA", "fade main 50% in 1s"),
        *("blink keypad 5mA 9ms every 1s times 1", "fadetest keypad 1mA 2mA times 1"),
    ],
)
@pytest.mark.parametrize("before", ["status", "lcd level main 1mA; lcd reset", "lcd shutdown"])
def test_the_layout_goes_first_with_the_first_light_and_only_then(lcd, light, before):
    lcd.run(before)
    first, second = (lcd.writes(f"lcd {light}; wait idle") for _ in range(2))
    assert first[0] == LAYOUT and first.count(LAYOUT) == 1 and LAYOUT not in second


def test_a_banks_label_lights_its_outputs_and_shows_in_the_log(lcd):
    writes = lcd.during("lcd level keypad 5mA", "write")
    assert lcd.outputs("lcd") == KEYPAD_LIT
    assert "keypad BL3-4" in writes[0].meaning and writes[1].meaning == "keypad 5 mA"
    (fade,) = lcd.during("lcd fade keypad 1mA", "fade")
    assert (fade.bank, fade.label) == ("sub", "keypad")


@pytest.mark.parametrize(
    "other",
    [
        *("lcd identify", "lcd identify BL3", "detect", "lcd write 1 5", "lcd enable all", "off"),
        *(
            "lcd load levels.toml",
            "lcd pump 1MHz",
            "lcd resend",
            "lcd stop keypad",
            "lcd wait keypad",
        ),
    ],
)
def test_nothing_else_sends_it_or_makes_the_bench_forget_it(lcd, other):
    Path("levels.toml").write_text('format = 1\npart = "sc662"\n[registers]\n0x01 = 5\n')
    writes = lcd.writes(other)
    assert not [value for register, value in writes if register == 5 and value & 7]
    register, value = lcd.writes("lcd level keypad 5mA")[0]
    assert (register, value & 7) == LAYOUT


def test_verify_switches_no_rail_on_the_wrong_part_and_leaves_the_layout_owed(lcd):
    lcd.run("sim part lcd sc644")
    with pytest.raises(ExpectFailed, match="likely an SC644"):
        lcd["lcd"].verify()
    assert 5 not in {write.register for write in lcd.of("write")}
    lcd.run("sim part lcd sc662; lcd reset")
    lcd.problems()
    lcd["lcd"].verify()
    assert lcd.writes("lcd level keypad 5mA")[0] == LAYOUT


@pytest.mark.parametrize("choice", ["banks 0", "write 5 0", "load fresh.toml"])
def test_a_chosen_layout_stands_until_the_next_reset(lcd, choice):
    lcd.run(f"lcd save fresh.toml; lcd {choice}; lcd level main 5mA; lcd expect BL6 5mA")
    lcd.run("lcd reset; lcd level keypad 5mA")
    assert lcd.outputs("lcd") == KEYPAD_LIT


@pytest.mark.parametrize(
    ("keys", "before", "light"),
    [
        ("", "status", "level BL3 5mA"),
        ("", "status", "fadetest keypad 1mA 1mA"),
        ("wired = [1, 3]", "status", "fade BL1 5mA rate 7ms"),
        ("rgb.mood.outputs = [1, 3, 4]", "status", "level mood red"),
        ('on_open = "keep"', "lcd write 0 0", "level keypad 5mA"),
        ("max_ma = 5", "lcd enable all; lcd write 2 31 force", "level main 1mA"),
    ],
)
def test_a_refused_light_sends_no_layout(keys, before, light):
    bench = VirtualBench(LCD + keys)
    bench.must_run(before)
    del bench.events[:]
    with pytest.raises((Refused, UsageError)):
        bench.must_run(f"lcd {light}")
    assert not [event for event in bench.events if event.kind in ("write", "pin", "note")]
    assert bench.bench.drivers["lcd"].owes_layout


@pytest.mark.parametrize("part", ["sc644", "sc662"])
def test_the_key_gives_the_light_of_a_banks_command_after_each_reset(part):
    commands = [
        *("level main 3mA", "level sub 9mA", "fade sub 2mA", "fade main 40% in 90ms", "enable 1,6"),
        *("breathe sub 1mA 9mA every 80ms times 1", "off", "identify BL6", "reset", "shutdown"),
    ]
    for seed in range(15):
        chance, chip = Random(seed), f'[chips.c]\npart = "{part}"\n'
        keyed, typed = VirtualBench(f"{chip}banks = 2"), VirtualBench(chip)
        typed.must_run("c banks 2")
        for command in chance.choices(commands, k=8):
            keyed.must_run(f"c {command}; wait idle")
            typed.must_run(f"c {command}; wait idle" + "; c banks 2" * (command in commands[-2:]))
            assert keyed.bench.chip("c").outputs(1e3) == typed.bench.chip("c").outputs(1e3), seed


def test_a_dry_run_on_an_open_bench_knows_whether_the_layout_is_owed():
    bench = VirtualBench(LCD)
    script = bench.bench.parser.long_script(["lcd level BL3 1mA"], "s", Path())
    with pytest.raises(UsageError, match="shares a current with BL4,"):
        dry_run(bench.bench.snapshot(), script, lambda _: None, begun=True)
    bench.must_run("lcd banks 3")
    dry_run(bench.bench.snapshot(), script, lambda _: None, begun=True)


def test_the_prompt_completes_a_banks_label():
    parser = VirtualBench(LCD).bench.parser
    assert completions(parser, "lcd level k") == ["keypad"]
    assert completions(parser, "lcd identify bl3") == ["BL3"]
    with pytest.raises(UsageError, match="keypad"):
        parser.script("lcd level keypda 1mA")


@pytest.mark.parametrize("label", ["idle", "all", "5s", "Key  Pad", "undo"])
def test_a_users_label_wins_over_our_words(label):
    bench = VirtualBench(LCD.replace("keypad", label))
    bench.must_run(f'lcd breathe main 1mA 2mA every 1s; lcd fade "{label}" 5mA; lcd wait "{label}"')
    assert bench.bench.chip("lcd").outputs(bench.clock.now())["BL3"] == 5


@pytest.mark.parametrize(
    ("part", "keys", "cause"),
    [
        ("sc662", "banks = 8", "no bank layout 8"),
        ("sc662", "banks = -1", "no bank layout -1"),
        ("sc621a", "banks = 0", "only one bank layout"),
        ("sc662", 'labels = { sub = "Main" }', "the name of a bank"),
        ("sc662", 'labels = { sub = "bl1" }', "the name of an output"),
        ("sc662", 'labels = { sub = "a", third = "A" }', "the label of sub"),
        ("sc662", 'labels = { sub = "a", BL1 = "a" }', "the label of BL1"),
        ("sc662", 'labels = { sub = "a" }\nrgb.a.outputs = [1, 3, 5]', "the name of a group"),
        ("sc662", 'labels = { sub = "a", SUB = "b" }', "sub is given twice"),
        ("sc644", 'labels = { third = "a" }', "unknown output or bank"),
        ("sc620", 'labels = { 1 = "a", LED1 = "b" }', "LED1 is given twice"),
    ],
)
def test_a_wrong_layout_or_an_ambiguous_label_is_refused_with_its_line(part, keys, cause):
    with pytest.raises(UsageError, match=cause) as caught:
        VirtualBench(f'[chips.c]\npart = "{part}"\n{keys}')
    assert caught.value.where == "bench:5"


def test_a_bank_may_share_its_label_with_its_own_outputs():
    bench = VirtualBench(LCD.replace("{", '{ BL3 = "keypad",'))
    bench.must_run(
        "lcd level keypad 5mA; lcd expect BL4 5mA; lcd enable keypad; lcd expect BL4 off"
    )


def test_a_record_its_script_and_its_capture_all_give_the_same_light(cli, bench_file):
    bench = ["--bench", str(bench_file(LCD))]
    Path("s.txt").write_text("lcd level keypad 5mA; wait 50ms; lcd fade keypad 1mA; wait 300ms\n")
    assert cli("run", *bench, "s.txt", "--record", "r.jsonl", "--vcd", "r.vcd").status == 0
    assert "keypad 5 mA" in cli("decode", *bench, "r.vcd").out
    assert cli("export", "r.jsonl", "--as", "script", "-o", "raw.txt").status == 0
    for other in ("r.jsonl", "r.vcd", "raw.txt"):
        assert cli("diff", *bench, "s.txt", other).status == 0, other
