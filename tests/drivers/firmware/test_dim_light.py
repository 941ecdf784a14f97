"""Dim levels, fades and colours in C, by the light that the datasheet's chips would give."""

import shutil
import subprocess
from itertools import groupby
from pathlib import Path
from random import Random
from types import SimpleNamespace

import pytest

from standins import curves
from standins.firmware_capture import capture_of
from standins.sc620_light import after_each_write, colour_currents, finest_step_ma, states
from standins.thorough import cases, each_once
from standins.virtual_bench import VirtualBench

WHITE_MA = [20, 14, 17]
SC620 = f'[chips.c]\npart = "sc620"\nrgb.status = {{ outputs = [6, 7, 8], white_ma = {WHITE_MA} }}'
SC662 = SC620.replace("sc620", "sc662").replace("[6, 7, 8]", "[4, 3, 2]")
BENCHES = {"sc620": SC620, "sc662": SC662, "both": f"{SC662}\n[chips.d]\npart = 'sc620'"}
PACES = ["in 2s", "in 2s curve smooth", "in 2s curve linear", "in 2s curve steps", "rate 20ms"]
COLOUR_PACES = PACES[:-1]  # at a rate, a colour's fade takes as long as it did where it was planned
RISE = "c fade status 0xFF8030 in 3s"
SCRIPTS = {
    "night": "c level 2 0.1mA",
    "pair": "c level 3 4%; c fade 1 1.2mA rate 40ms; c fade 2 0.9mA in 2s; wait idle",
    "glow": "c breathe 1 10% 40% every 4s",
    "wink": "c blink 2 1mA 100ms every 500ms",
    "both": "c enable 1,2",
    "one": "c enable 1",
}


@pytest.fixture(scope="module")
def firmware(built_once):
    return built_once(SC620, **SCRIPTS)


def as_events(results):
    writes = (write for result in results for write in result.writes)
    return [
        SimpleNamespace(kind="write", chip=c, t=t, register=r, value=v) for c, t, r, v in writes
    ]


def light(firmware, before, calls=()):
    """The states of the light, from the last one of `before` on."""
    results = firmware.run("init", *before, "sleep 50000", *calls)
    count = len(states(as_events(results[: len(before) + 1])))
    changes = groupby(states(as_events(results))[count - 1 :], lambda state: state[2])
    return [next(same) for _, same in changes]


def on_the_bench(script, body=SC620):
    bench = VirtualBench(body)
    bench.must_run(f"c enable none; {script}; wait idle")
    return states(bench.events)[-1][2]


def led(seen, number):
    return [currents[number - 1] for _, _, currents in seen]


def is_monotonic(values):
    return values == sorted(values, reverse=values[-1] < values[0])


def random_ua(chance):
    return chance.choice([0, 10, *(chance.randrange(top) for top in (300, 300, 3000, 25_000))])


def random_level(chance):
    return chance.choice([f"{chance.uniform(0, 30):.1f}%", f"{random_ua(chance)}uA"])


def random_colour(chance):
    top = chance.choice([24, 48, 96, 255])
    return int.from_bytes(bytes(chance.randint(0, top) for _ in range(3)), "big")


def test_a_dim_fade_has_the_finest_steps_and_ends_dimmer_than_it_began(firmware):
    seen = light(firmware, ["set 0 281"], ["fade_to 0 138 2000", "poll_for 3000000 500"])
    assert led(seen, 1) == [code * 0.03125 for code in (9, 8, 7, 6, 5, 4)]


def test_a_dim_red_is_red(firmware):
    assert light(firmware, ["colour 0 0x200400"])[-1][2][5:] == (0.28125, 0.03125, 0)


def test_a_dim_output_stays_lit_beside_a_bright_one_and_gets_its_level_back(firmware):
    calls = ["set 0 25000", "sleep 9000", "set 0 0"]
    assert led(light(firmware, ["set 1 125"], calls), 2) == [0.125, 0.5, 0.125]


def test_a_colours_weak_channel_keeps_its_current_once_the_strongest_is_dark(firmware):
    green_ma = 14 * ((0x60 / 255 + 0.055) / 1.055) ** 2.4  # by the sRGB curve
    lead = ["off", "colour 0 16736256", "set 5 0"]  # which is 0xFF6000
    seen = light(firmware, lead, ["fade_to 0 1000 1000", "poll_for 500000 1000"])
    script = "c level status 0xFF6000; c level 6 off; c breathe 1 0.1mA 1mA every 1s; wait 500ms"
    bench = VirtualBench(SC620)
    bench.must_run(f"c enable none; {script}")
    for _, _, currents in (seen[-1], states(bench.events)[-1]):
        assert currents[6] == pytest.approx(green_ma, abs=0.032)


def test_an_output_that_is_off_has_no_say_and_gets_its_level_back(firmware):
    before = ["set 0 25000", "off", "pattern PATTERN_WINK", "poll_for 50000 500"]
    seen = light(firmware, before, ["play SEQUENCE_BOTH"])
    assert (seen[0][1], seen[0][2][:2], seen[-1][2][:2]) == (0.03125, (0, 1), (25, 1))


@pytest.mark.parametrize("ending", ["stop 1", "set 1 0", "play SEQUENCE_ONE"])
def test_a_steady_level_is_exact_again_after_a_pattern_beside_it(firmware, ending):
    calls = ["pattern PATTERN_WINK", "poll_for 1050000 500", ending]
    seen = light(firmware, ["set 0 10000"], calls)
    assert led(seen, 1)[1] == 10.0625  # 46 steps of 218.75 µA
    assert seen[-1][2][:2] == (10, 0)


def test_a_brighter_call_moves_a_pattern_to_new_steps_and_back_in_phase(firmware):
    calls, tops_ma = ["init", "pattern PATTERN_GLOW"], {}
    for ua, top_ma in [(20_000, 20), (0, curves.current(40))] * 2:
        calls += [f"set 1 {ua}", *["poll_for 170000 500"] * 9]
        tops_ma |= dict.fromkeys(range(len(calls) - 8, len(calls) + 1), top_ma)
    results = firmware.run(*calls)
    for count, top_ma in tops_ma.items():
        _, step, currents = states(as_events(results[:count]))[-1]
        t = results[count - 1].ended - results[2].ended
        wanted = curves.current(curves.wanted_percent([10, 40], [2, 2], "smooth", t))
        assert step == finest_step_ma(top_ma) and abs(currents[0] - wanted) <= 0.6 * step


@pytest.mark.parametrize("seed", range(cases(2, 6)))
def test_levels_and_colours_give_the_currents_of_the_benchs(firmware, seed):
    chance, bench = Random(seed), VirtualBench(SC620)
    for _ in range(4):
        calls, wanted = [], []
        bench.must_run("c reset")
        for _ in range(12):
            n, ua, colour = chance.choice([1, 2, 3, 7]), random_ua(chance), random_colour(chance)
            call, command = chance.choice(
                [
                    (f"set {n - 1} {ua}", f"c level {n} {ua}uA"),
                    (f"colour 0 {colour}", f"c level status 0x{colour:06X}"),
                ]
            )
            calls.append(call)
            bench.must_run(command)
            wanted.append(states(bench.events)[-1][2])
        results = firmware.run("init", *calls)
        got = [states(as_events(results[: n + 2]))[-1][2] for n in range(len(calls))]
        assert got == wanted, calls


@pytest.mark.parametrize("seed", range(cases(2, 6)))
def test_a_call_fades_monotonically_to_where_level_would(firmware, seed):
    chance = Random(seed)
    for _ in range(12):
        start, end, *others = (random_ua(chance) for _ in range(chance.randint(2, 5)))
        levels = list(enumerate([start, *others]))
        fade = [f"fade_to 0 {end} 2000", "poll_for 3000000 500"]
        seen = light(firmware, [f"set {n} {ua}" for n, ua in levels], fade)
        script = "; ".join(f"c level {n + 1} {ua}uA" for n, ua in [*levels, (0, end)])
        assert seen[-1][2] == on_the_bench(script), script
        assert is_monotonic(led(seen, 1)), script
        assert all(led(seen, 1)[:-1]) or not seen[0][2][0], script
        highest = max(seen[0][2][0], *(ua / 1000 for ua in (end, *others)))
        assert {step for _, step, _ in seen[1:-1]} <= {finest_step_ma(highest)}, script
        assert all(all(led(seen, n)) or not seen[0][2][n - 1] for n in range(2, 9)), script


@pytest.mark.parametrize("seed", range(cases(1, 2)))
def test_a_sequence_fades_to_a_colour_from_any_state_and_keeps_its_hue(built, seed):
    chance = Random(seed)
    colours = [random_colour(chance) for _ in range(8)]
    fades = [*(f"0x{colour:06X} {chance.choice(PACES)}" for colour in colours)]
    fades += (f"black {pace}" for pace in COLOUR_PACES)
    firmware = built(SC620, **{f"s{n}": f"c fade status {f}" for n, f in enumerate(fades)})
    for n, colour in enumerate(colours):
        ua, wanted = random_ua(chance), colour_currents(colour, WHITE_MA)
        top = max(range(3), key=lambda c: (colour >> 16 - 8 * c & 255, wanted[c]))
        for first, last, number in [(0, colour, n), (colour, 0, chance.randrange(8, 12))]:
            seen = light(firmware, [f"set 0 {ua}", f"colour 0 {first}"], [f"poll {number} 200"])
            story = f"c level 1 {ua}uA; c level status 0x{first:06X}; c level status 0x{last:06X}"
            assert seen[-1][2] == on_the_bench(story), story
            assert all(is_monotonic(led(seen, output)) for output in (6, 7, 8)), story
            assert all(led(seen, 6 + top)[1:-1]), story
            bright = max(seen[0][2][5:], seen[-1][2][5:])
            for _, step, currents in seen[1:-1]:
                scale = currents[5 + top] / wanted[top]
                for ma, share, most in zip(currents[5:], wanted, bright, strict=True):
                    assert abs(ma - scale * share) <= step / 2 + 1e-6 or ma + step > most, story


@pytest.mark.parametrize("seed", range(cases(2, 4)))
def test_no_change_of_gain_darkens_an_output_or_takes_it_above_one_step(firmware, seed):
    chance, calls = Random(seed), ["init", "set 7 100"]
    for _ in range(60):
        n, ua = chance.randrange(4), random_ua(chance)
        verbs = [f"set {n} {ua}", f"fade_to {n} {ua} 300", f"stop {n}", f"pattern {n % 2}"]
        verbs.append(f"start {chance.randrange(4)}")
        calls += [chance.choice(verbs), f"loop_for {chance.choice([1, 40_000, 400_000])} 2000"]
    first, *results = firmware.run(*calls)
    every = list(after_each_write(as_events([first, *results])))
    lit = [currents[7] for t, _, currents in every if t >= results[0].ended]
    assert len(set(lit)) > 3 and min(lit) > 0 and max(lit) <= 0.5


def assert_the_same(cli, firmware, script, calls):
    Path("design.txt").write_text(script)
    Path("fw.vcd").write_text(capture_of(firmware, ["init", *calls, "sleep 100000"]))
    compared = cli("diff", "design.txt", "fw.vcd", "--bench", firmware.bench)
    assert compared.status == 0 and "the same" in compared.out, (script, compared.out)


def random_design(chance, target):
    def value():
        return f"0x{random_colour(chance):06X}" if target == "status" else random_level(chance)

    paces = COLOUR_PACES if target == "status" else PACES
    lines = [
        f"c level {target} {value()}; wait 50ms",
        f"c fade {target} {value()} {chance.choice(paces)}",
        f"c breathe {target} {chance.choice([0, value()])} {value()} every 3s times 1",
        f"c fade {target} {chance.choice([0, value()])} {chance.choice(paces)}",
    ]
    return "".join(f"{line}; wait idle; wait 50ms\n" for line in chance.sample(lines, 3))


@pytest.mark.parametrize(("target", "neighbours"), each_once(["1", "status"], [0, 2]))
def test_diff_finds_dim_fades_and_breaths_the_same(built, cli, target, neighbours):
    chance, scripts = Random(neighbours), {}
    for n in range(cases(3, 6)):
        beside = (f"c level {2 + k} {random_level(chance)}; wait 50ms\n" for k in range(neighbours))
        scripts[f"s{n}"] = "".join(beside) + random_design(chance, target)
    firmware = built(SC620, **scripts)
    for n, script in enumerate(scripts.values()):
        assert_the_same(cli, firmware, script, [f"poll {n} 200"])


def test_diff_finds_an_sc662s_colours_the_same(built, cli):
    chance = Random(0)
    scripts = {f"s{n}": f"c banks 3\n{random_design(chance, 'status')}" for n in range(5)}
    # The fade sets out from the colour that the other sequence's planned writes were for.
    firmware = built(SC662, dim="c banks 3; c level status 0x301808", **scripts, up=RISE)
    for n, script in enumerate(scripts.values(), 1):
        assert_the_same(cli, firmware, script, [f"poll {n} 200"])
    for first in ["play SEQUENCE_DIM"], ["write 0 5 3", "colour 0 0x301808"]:
        script = f"c banks 3; c level status 0x301808; {RISE}"
        assert_the_same(cli, firmware, script, [*first, "poll SEQUENCE_UP 200"])


@pytest.mark.parametrize("ua", [0, 60, 3300, 20_000])
def test_a_call_beside_planned_writes_makes_the_benchs_light(firmware, cli, ua):
    script = f"{SCRIPTS['night']}; {SCRIPTS['pair']}".removesuffix("wait idle")
    script += f"wait 730ms; c level 4 {ua}uA; wait idle"
    calls = ["play SEQUENCE_NIGHT", "start SEQUENCE_PAIR", "poll_for 730000 50", f"set 3 {ua}"]
    assert_the_same(cli, firmware, script, [*calls, "poll_for 9000000 50"])


def test_an_output_that_is_switched_off_in_mid_fade_comes_on_again_at_its_end(firmware):
    before = ["set 1 9000", "fade_to 1 500 2000", "poll_for 300000 500", "play SEQUENCE_ONE"]
    assert led(light(firmware, before, ["play SEQUENCE_BOTH"]), 2) == [0, 0.5]


def test_planned_lights_that_a_call_has_taken_over_send_nothing_within_a_flash(built):
    script = "c level 1 1mA; wait 50ms; cam flash 300mA 440ms; wait 50ms; c level 1 20mA"
    firmware = built(f'{SC620}\n[chips.cam]\npart = "sc621a"', snap=script)
    calls = ["start 0", "poll_for 20000 500", "set 1 100", "poll_for 9000000 500"]
    results = firmware.run("init", *calls)
    on, off = [t for chip, t, *_ in results[-1].writes if chip == "cam"]
    assert not [t for chip, t, *_ in results[-1].writes if on < t < off]
    assert states(as_events(results))[-1][2] == on_the_bench("c level 2 0.1mA; c level 1 20mA")


def test_a_call_knows_what_planned_writes_were_asked_for(built):
    firmware = built(SC620, both="c level 1 0.3mA; c level 2 25mA")
    assert led(light(firmware, ["play 0"], ["set 1 0"]), 1) == [0.5, 0.3125]


@pytest.mark.parametrize("failing", range(6))
def test_a_pattern_goes_on_after_a_write_fails_while_the_gain_moves(firmware, failing):
    before = ["set 2 900", "pattern PATTERN_GLOW", "loop_for 500000 500"]
    harmed, unharmed = (
        light(firmware, [*before, *fault, "fade_to 1 20000 300", "loop_for 1400000 500"])
        for fault in ([f"fail {failing} 1"], [])
    )
    assert harmed[-1][1:] == unharmed[-1][1:]


@pytest.mark.parametrize("part", ["sc621a", "sc644", "sc662"])
def test_a_fade_on_a_table_has_no_step_beyond_its_end(built, part):
    # 740 µA is nearer to 0.5 mA, though it looks more like 1 mA.
    firmware = built(f'[chips.c]\npart = "{part}"')
    firmware.run("init", "set 0 500")
    wanted = dict(firmware.chips["c"].model.registers)
    results = firmware.run("init", "set 0 500", "fade_to 0 740 1000", "poll_for 2000000 500")
    assert firmware.chips["c"].model.registers == wanted and not results[-1].writes


@pytest.mark.parametrize(
    ("bench", "script"),
    each_once(
        BENCHES,
        [
            "",
            "c level status red",
            "c fade status red in 1s; c enable 2",
            "c fade status red rate 9ms; c fade status blue in 1s curve linear; c stop status",
            "c breathe status red blue every 1s; c fade status blue in 1s curve smooth",
        ],
    ),
)
def test_the_code_for_colours_is_clean_for_an_avr_and_as_cpp(generated, bench, script):
    body = BENCHES[bench]
    layout = "c banks 3;" * ("sc662" in body)
    firmware = generated(body, **{"go": layout + script} if script else {})
    strict = ["-Wall", "-Wextra", "-pedantic", "-Wconversion", "-Werror", "-c", "leds.c"]
    for compiler in (["avr-gcc", "-mmcu=atmega328p", "-std=c99"], ["c++", "-xc++"]):
        if shutil.which(compiler[0]):
            done = subprocess.run([*compiler, *strict], cwd=firmware.folder, capture_output=True)
            assert done.returncode == 0, done.stderr.decode()
