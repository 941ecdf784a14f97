"""The guards, one by one and as properties of random command sequences."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ledbench.drivers import Refused
from ledbench.drivers.chips.model import Model
from ledbench.drivers.chips.outputs import backlights
from standins.virtual_bench import VirtualBench

LIMITED = """
[chips.sc662]
part = "sc662"
wired = [1, 2, 3, 5]
max_ma = 15
[chips.sc644]
part = "sc644"
wired = [1, 2, 3, 6]
max_ma = 15
max_volts = { LDO1 = 2.8 }
[chips.sc620]
part = "sc620"
wired = [1, 2, 3]
max_ma = 15
[chips.sc621a]
part = "sc621a"
wired = [1, 2, 3]
max_ma = 15
max_flash_ma = 350
max_volts = { LDO1 = 2.8 }
"""
UNWIRED = {"sc662": (0, 0x28), "sc644": (0, 0x18), "sc620": (0, 0xF8), "sc621a": (1, 0x08)}


@pytest.mark.parametrize(
    ("before", "command", "complaint"),
    [
        ("", "sc662 write 1 0x20", "reserved bits"),
        ("", "sc662 write 6 0", "no register 06h"),
        ("", "sc644 write 3 0", "no register 03h"),
        ("", "sc644 write 1 2", "code 2 is reserved"),
        ("", "sc621a write 3 0x50", "LDO2 code 5"),
        ("", "sc621a write 2 0x03", "timer off"),
        ("", "sc621a write 2 0x17", "max_flash_ma"),
        ("", "sc620 write 1 51", "above 50"),
        ("sc620 gain 500uA", "sc620 write 1 31", "max_ma"),
        ("sc620 gain 250uA; sc620 write 1 50; sc620 enable 1", "sc620 gain 500uA", "max_ma"),
        ("sc620 write 1 50; sc620 gain 500uA", "sc620 enable 1", "max_ma"),
        ("", "sc662 write 0 0x08", "BL4 has no LED"),
        ("", "sc662 write 3 0x18", "max_ma"),
        ("", "sc644 write 5 5", "max_volts"),
        ("sc644 write 9 1; sc644 enable 1", "sc644 write 1 0x10", "out of order"),
        ("sc644 fade main 15mA", "sc644 write 1 5", "mid-fade"),
        ("sc621a fade main 15mA", "sc621a write 0 0x25", "mid-fade"),
    ],
)
def test_a_guard_refuses_and_only_force_passes_it(opened, bench_file, before, command, complaint):
    bench = opened(bench_file(LIMITED))
    bench.run(before)
    sent = len(bench.of("write"))
    with pytest.raises(Refused, match=complaint):
        bench.run(command)
    assert len(bench.of("write")) == sent
    if "write" in command:
        assert bench.during(f"{command} force", "write")[0].forced


def one_of(*templates, **values):
    fields = st.fixed_dictionaries({k: st.sampled_from(list(v)) for k, v in values.items()})
    return st.builds(lambda text, f: text.format(**f), st.sampled_from(templates), fields)


def commands_for(chip, raw):
    banks = {
        "sc662": ["main", "sub", "third"],
        "sc644": ["main", "sub"],
        "sc621a": ["main"],
        "sc620": ["1", "2", "all"],
    }
    rates = {"sc662": [2, 6], "sc644": [8, 32], "sc621a": [8, 32], "sc620": [2, 9]}
    templates = [*["{c} level {b} {ma}mA", "{c} fade {b} {ma}mA rate {r}ms", "wait {ms}ms"] * 3]
    templates += ["{c} enable {on}", "{c} resend", "off"]
    if raw:
        templates += ["{c} write {reg} {value}"] * 4 + [
            "{c} reset",
            "{c} gain {ua}uA",
            "{c} banks {n}",
        ]
        templates += ["{c} ldo 1 {v}V", "{c} fadetest {b} 0mA {ma}mA times 2", "{c} identify"]
    if raw and chip == "sc621a":
        templates += [
            "{c} flash {fl}mA {ms}ms",
            "{c} spot 250mA",
            "{c} spot 50mA continuous",
            "{c} rearm",
        ]
        templates += ["{c} write 2 {flash}"] * 4 + ["{c} flashtest {fl}mA {ms}ms times 2"]
    return st.lists(
        one_of(
            *templates,
            c=[chip],
            b=banks[chip],
            r=rates[chip],
            ma=[0, 0.1, 0.5, 1.3, 7, 12.2, 15, 25],
            ms=[1, 20, 150, 490, 500],
            on=["all", "none", "1", "2-3"],
            reg=range(11),
            value=range(64),
            ua=[31.25, 300, 500],
            n=range(8),
            v=[2.5, 2.8, 3.3],
            fl=[100, 300, 350, 400],
            flash=[0x00, 0x04, 0x10, 0x13, 0x14, 0x15, 0x17, 0x03],
        ),
        min_size=8,
        max_size=40,
    )


@pytest.mark.parametrize("chip", list(UNWIRED))
@settings(max_examples=50)
@given(data=st.data())
def test_no_sequence_passes_a_limit_or_breaks_a_rule(chip, data):
    rig = VirtualBench(LIMITED)
    for command in data.draw(commands_for(chip, raw=True)):
        rig.run(command)
    rig.run("wait idle")
    model = Model(rig.bench.drivers[chip].profile, known=True)
    enables, unwired = UNWIRED[chip]
    for event in (e for e in rig.events if getattr(e, "chip", None) == chip):
        if event.kind == "pin":
            model.set_awake(event.high)
        elif event.kind == "write":
            t, before = event.t + event.took, model.copy()
            model.write(t, event.register, event.value)
            assert not (event.register == enables and event.value & unwired)
            assert max(*backlights(model, t).values(), *backlights(model).values()) <= 15
            assert not event.value & ~model.profile.used_bits[event.register]
            assert not model.doubtful, "a level came in mid-fade"
            if chip == "sc644":
                assert model.registers[5] not in range(1, 6)
                assert not (
                    before.registers[1] == 0 and model.registers[1] and model.registers[9] & 1
                )
            if chip == "sc621a":
                assert model.registers[3] & 0x0F not in range(1, 6)
    assert rig.bench.chip(chip).simulated.model.registers == rig.bench.chip(chip).model.registers


@pytest.mark.parametrize("flen", ["", 'flen = "AD6"'])
@settings(max_examples=60)
@given(commands=commands_for("sc621a", raw=True))
def test_no_sequence_makes_a_long_flash_or_skips_the_rest(flen, commands):
    rig = VirtualBench(LIMITED + flen)
    for command in commands:
        rig.run(command)
    rig.run("wait 2s")
    value, high, flashes, since, lit = 0x10, not flen, [], None, []
    for event in rig.events:
        if event.kind == "write" and (event.chip, event.register) == ("sc621a", 2):
            t, value = event.t + event.took, event.value
        elif event.kind == "pin" and event.pin == "flen":
            t, high = event.t, event.high
        else:
            continue
        flash_current = value & 1 and value & 0x0E
        assert not flash_current or (value & 0x10 and value & 0x0E <= 0x04)
        lit += [t] if high and value & 0x0E else []
        if high and flash_current and since is None:
            since = t
        elif since is not None and not (high and value & 0x0E):
            flashes.append((since, t))
            since = None
    assert since is None
    assert all(end - start <= 0.5 + 1e-9 for start, end in flashes)
    for start, end in flashes:
        assert not [t for t in lit if end < t < end + 4 * (end - start) - 1e-6], "lit in its rest"


@pytest.mark.parametrize("chip", list(UNWIRED))
@settings(max_examples=60)
@given(data=st.data())
def test_no_command_takes_an_output_above_its_old_and_new_current(chip, data):
    rig = VirtualBench(f'[chips.{chip}]\npart = "{chip}"')
    rig.run(f"{chip} banks 2")
    for command in data.draw(commands_for(chip, raw=False)):
        if command.startswith("wait") or "resend" in command:
            rig.run(command)
            continue
        model, start = rig.bench.chip(chip).model, len(rig.events)
        old = backlights(model, rig.bench.context.clock.now())
        rig.bench.execute(rig.bench.parser.script(command)[0].command)  # with no timer before it
        after = rig.bench.chip(chip).model
        new, settled = backlights(after, rig.bench.context.clock.now()), backlights(after)
        untouched = model.copy()
        for write in (e for e in rig.events[start:] if e.kind == "write"):
            t = write.t + write.took
            model.write(t, write.register, write.value)
            drifted = backlights(untouched, t)  # a running fade goes on during the write
            for name, ma in backlights(model, t).items():
                bound = max(old[name], new[name], settled[name], drifted[name])
                assert ma <= bound + 1e-9, f"{name} in `{command}`"


def test_no_output_joins_a_fade_that_is_still_above_the_limit():
    bench = VirtualBench('[chips.c]\npart = "sc644"\nmax_ma = 5')
    bench.must_run("c write 1 0x1F force; c write 0 1 force; c fade main 1mA rate 32ms; wait 40ms")
    with pytest.raises(Refused, match=r"BL2 at .* above the bench's max_ma"):
        bench.must_run("c write 0 3")
    bench.must_run("wait idle; c write 0 3")
