"""Random scripts and random calls give the bench's own light, as `ledbench diff` judges it."""

from pathlib import Path
from random import Random

import pytest

from ledbench.drivers import LedbenchError
from standins.firmware_benches import random_command
from standins.firmware_capture import capture_of
from standins.thorough import cases
from standins.virtual_bench import VirtualBench

CASES = cases(2, 10)
BANKS = {"sc620": ["LED1", "LED2"], "sc621a": ["main"], "sc644": ["main", "sub"]}
BANKS["sc662"] = ["main", "sub", "third"]
LAYOUTS = [("sc644", 10), ("sc662", 5)]  # each part with the register that chooses its banks
BEGINS_US = 100_000  # after leds_init


def random_bench(random):
    parts, pins = random.sample(list(BANKS), random.randint(1, 4)), iter(["AD5", "AD6", "AD7"])
    body = ""
    for part in parts:
        body += f'[chips.{part}]\npart = "{part}"\n'
        body += random.choice(["", "max_ma = 12\n", "wired = [1, 2, 3, 4]\n"])
        roles = {"sc620": ["en"], "sc621a": ["en", "flen"]}.get(part, [])
        body += "".join(f'{role} = "{next(pins)}"\n' for role in roles if random.random() < 0.6)
    return parts, body


def assert_the_same(cli, firmware, design, calls):
    Path("fw.vcd").write_text(capture_of(firmware, ["init", *calls, "sleep 1000000"]))
    compared = cli("diff", design, "fw.vcd", "--bench", "bench0.toml", "--json")
    # A command that comes within a millisecond or two of a fade's step may see the other step.
    brief = [each["seconds"] < 0.008 for each in compared.of("mismatch")]
    assert all(brief) and (compared.status == 0 or brief), compared.out[:2000]
    assert {each["code"] for each in compared.of("problem") if not each["warning"]} <= {"different"}


@pytest.mark.parametrize("seed", range(CASES))
def test_a_random_script_gives_its_light_however_it_is_played(cli, built, seed):
    random = Random(seed)
    parts, body = random_bench(random)
    bench, lines = VirtualBench(body), []
    for part in random.choices(parts, k=25):
        try:
            bench.bench.parser.script(line := random_command(random, part, part))
        except LedbenchError:  # such as `shutdown` with no EN
            continue
        # The manual lists these: no bank is stepped in a flash, and a fade test is a pattern.
        line = f"wait idle; {line}; wait idle" if "flash" in line or "fadetest" in line else line
        if " fade " in line and " in " not in line:  # whose length hangs on the step it finds
            line = f"{part} wait; {line}"
        bench.must_run(line := f"{line}; wait 39ms")
        lines.append(line)
    firmware = built(body, go="\n".join([*lines, "wait idle; off"]), asan=True)
    ends_us = round((bench.events[-1].t + 3) * 1e6)
    for calls in (["play 0"], ["start 0", f"until {ends_us} 500"], ["start 0", f"until {ends_us}"]):
        assert_the_same(cli, firmware, "go.txt", calls)


def random_call(random, part):
    """A command, and the call that does the same."""
    bank = random.choice(BANKS[part])
    number, ua = f"BANK_{part}_{bank}".upper(), random.choice([0, 500, 1300, 4000, 9000, 12_000])
    ms, mv = random.choice([80, 300, 900]), random.choice([0, 1500, 1800])
    pairs = [
        (f"level {bank} {ua}uA", f"set {number} {ua}"),
        (f"fade {bank} {ua}uA in {ms}ms curve even", f"fade_to {number} {ua} {ms}"),
    ] * 2
    if part in ("sc621a", "sc644"):
        rail = f"RAIL_{part.upper()}_LDO2"
        pairs.append((f"ldo 2 {f'{mv / 1000}V' if mv else 'off'}", f"rail {rail} {mv}"))
    if part == "sc621a":
        pairs += [("flash 300mA 10ms", "flash 300000 10"), ("spot off", "spot 0")]
        pairs.append(("spot 50mA continuous", "spot 50000"))
    command, call = random.choice(pairs)
    return f"{part} {command}", call


@pytest.mark.parametrize("seed", range(CASES))
def test_random_calls_give_the_light_of_the_same_commands(cli, ledbench, built, seed):
    random = Random(seed)
    parts, body = random_bench(random)
    firmware = built(body, asan=True)
    pairs = [(f"{p} banks 2", f"write CHIP_{p.upper()} {r} 2") for p, r in LAYOUTS if p in parts]
    pairs += [random_call(random, part) for part in random.choices(parts, k=30)]
    # A repeated leds_fade_to lets its fade run on, where the bench begins it again.
    pairs = [p for n, p in enumerate(pairs) if "fade" not in p[0] or p not in pairs[:n]]
    pairs.append(("off", "off"))
    script = "".join(f"{line}; wait {random.choice([73, 211, 503])}ms\n" for line, _ in pairs)
    ran = ledbench("run", "--bench", "bench0.toml", "--json", "--record", "b.jsonl", "-c", script)
    times = [e["t"] for e in ran.of("command") if not e["text"].startswith("wait")]
    for loop_us in (1000, 0):
        calls = [
            each
            for t, (_, call) in zip(times, pairs, strict=True)
            for each in (f"until {round(t * 1e6) + BEGINS_US} {loop_us}", call)
        ]
        assert_the_same(cli, firmware, "b.jsonl", calls)


@pytest.mark.parametrize(
    ("part", "script"),
    [
        ("sc662", "a fadetest main off 20mA rate 6ms times 2; wait idle"),
        ("sc620", "a fade 1 1.5mA in 2s; wait 500ms; a gain 31.25uA; wait 2s"),
        ("sc620", "a breathe 1 0.1mA 1.5mA every 1s; wait 300ms; a gain 31.25uA; wait 1s"),
        (
            "sc620",
            "a level 1 0.5mA; a breathe 2 1mA 9mA every 1s; wait 43ms; a gain 125uA; wait 1s",
        ),
        ("sc620", "a blink all 3mA 200ms every 1s; wait 90ms; a enable 1; a enable 2; wait 1s"),
        (
            "sc662",
            "a fade main off in 90ms curve even; a level sub 1mA; a banks 2; wait 1s; "
            "a enable 3; wait 1s",
        ),
        (
            "sc662",
            "a breathe main 1mA 9mA every 700ms; " + "wait 17ms; a pump 1MHz; " * 20 + "wait 1s",
        ),
        ("sc644", "a fadetest main 2mA 6mA rate 8ms times 1; a wait; a fade main 12mA; wait 1s"),
        ("sc621a", "a fade main 7mA rate 8ms; wait 1s; a level main off; a fade main 5mA; wait 1s"),
        ("sc621a", "a blink main 5mA 100ms every 300ms; wait 470ms; a enable 1; wait 1s"),
    ],
)
def test_a_command_meets_a_dark_bank_or_a_running_light_as_on_the_bench(cli, built, part, script):
    firmware = built(f'[chips.a]\npart = "{part}"', go=f"{script}; off")
    assert_the_same(cli, firmware, "go.txt", ["start 0", "until 4000000"])


def test_a_fade_at_the_present_rate_follows_a_fade_that_sets_it_only_from_some_levels(cli, built):
    down = "a fade main 0.5mA rate 8ms; wait idle; a fade main 5mA; wait idle; wait 100ms; off"
    Path("both.txt").write_text(f"a level main 5mA; {down}")
    firmware = built('[chips.a]\npart = "sc621a"', go=down)
    assert_the_same(cli, firmware, "both.txt", ["set 0 5000", "play 0"])


@pytest.mark.parametrize("ms", [203, 503, 703])
@pytest.mark.parametrize(
    ("part", "test"),
    [
        ("sc662", "off 10mA in 400ms"),
        ("sc621a", "off 10mA rate 24ms"),
        ("sc644", "2mA 10mA in 400ms curve even"),
    ],
)
def test_the_last_fade_of_a_stopped_fade_test_runs_to_its_end(cli, built, part, test, ms):
    script = f"a fadetest main {test}; wait {ms}ms; a stop; wait 1s"
    firmware = built(f'[chips.a]\npart = "{part}"', go=script)
    assert_the_same(cli, firmware, "go.txt", ["start 0", "until 3000000"])
