"""Random benches of all four chips, and random commands for them."""

BANKS = {"sc662": ["main", "sub"], "sc644": ["main", "sub"], "sc621a": ["main"], "sc620": "12"}
RATES_MS = {"sc662": [2, 6], "sc644": [8, 32], "sc621a": [8, 32], "sc620": [2, 9]}


def random_bench(chance):
    extras = {
        "sc662": ["", 'on_open = "keep"'],
        "sc644": [""],
        "sc621a": ["", 'flen = "AD6"', 'flen = "AD6"\nen = "AD5"'],
        "sc620": ["", 'en = "AD7"'],
    }
    return f'on_exit = "{chance.choice(["keep", "off"])}"\n' + "".join(
        f'[chips.{chip}]\npart = "{chip}"\n{chance.choice(options)}\n'
        + chance.choice(["", "", "max_ma = 10\n"])
        for chip, options in extras.items()
    )


def random_commands(chance, faults):
    pick = chance.choice
    chips = chance.sample(list(BANKS), 2)
    for _ in range(25):
        chip = pick(chips)
        bank, rate = pick(BANKS[chip]), f"rate {pick(RATES_MS[chip])}ms"
        low, high = sorted(chance.sample([0, 0.5, 1, 2, 7, 10, 25], 2))
        choices = [
            f"{chip} level {bank} {pick([low, high])}mA",
            f"{chip} fade {bank} {pick([low, high])}mA {rate}",
            f"{chip} fade {bank} {pick([low, high])}mA {rate}",
            f"{chip} fadetest {bank} {low}mA {high}mA {rate} times 3",
            f"{chip} enable {pick(['all', 'none', '1', '2-3'])}",
            f"{chip} {pick(['resend', 'off', 'reset', 'shutdown', 'identify', 'stop', 'off'])}",
            f"{chip} write {chance.randrange(6)} {chance.randrange(32)}",
            f"{chip} {pick(['banks 1', 'banks 3', 'gain 500uA', 'gain 62.5uA', 'ldo 1 2.8V'])}",
            f"sc621a {pick(['flash 400mA 90ms', 'spot 50mA', 'spot off', 'write 2 0x17'])}",
            f"wait {pick([1, 20, 150, 900])}ms",
            pick(["wait idle", "wait 40ms"]),
        ]
        if faults:
            kinds = [f"nack {chip}", "nack sc621a", "unplug", "vin 1V", "vin 3.1V", f"short {chip}"]
            kinds += [f"heat {chip} 170C", f"open {chip} all", "open sc644 BL2", "stall sc644 2"]
            choices += ["sim clear", f"sim {pick(kinds)}"]
        yield pick(choices)
    yield "sim clear" if faults else "wait idle"
    yield "wait idle"
