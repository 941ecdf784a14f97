"""Benches and scripts for the tests of generated firmware."""

LCD = '[chips.lcd]\npart = "sc662"\n'
WIRINGS = {"wired": 'flen = "AD6"', "tied": "", "tied, with EN": 'en = "AD5"'}


def camera(wiring):
    return f'{LCD}[chips.camera]\npart = "sc621a"\n{WIRINGS[wiring]}\n'


def lit_ms(result):
    """How long each flash conducted, by FLEN if that moved and else by the register."""
    edges = [(t, high) for role, t, high in result.pins if role == "flen"]
    if not edges:
        edges = [(t, v != 0x10) for chip, t, r, v in result.writes if (chip, r) == ("camera", 2)]
        edges = sorted(edges + [(t, False) for role, t, high in result.pins if not high])
    lengths, since = [], None
    for t, lit in edges:
        if since is not None and not lit:
            lengths.append((t - since) * 1000)
        since = (t if since is None else since) if lit else None
    assert since is None
    return lengths


def random_command(random, name, part):
    bank = random.choice(
        {"sc620": "1 2 all", "sc621a": "main", "sc644": "main sub"}.get(
            part, "main sub third"
        ).split()
    )
    ma = random.choice([0, 0.5, 1, 3, 7, 12])
    commands = [f"level {bank} {ma}mA", f"fade {bank} {ma}mA", f"fade {bank} {ma}mA in 300ms"] * 2
    commands += [
        "enable 1,2",
        "off",
        "reset",
        "shutdown",
        "resend",
        f"fadetest {bank} 1mA 3mA times 1",
    ]
    commands += {
        "sc644": ["ldo 1 2.8V", "ldo 2 off", "banks 2"],
        "sc662": ["banks 2", "pump 1MHz"],
        "sc621a": ["flash 300mA 40ms", "spot 50mA", "spot off", "ldo 2 1.8V"],
    }.get(part, [])
    wait = random.choice(["", "wait 3ms", "wait 70ms", "wait idle"])
    return f"{name} {random.choice(commands)}; {wait}"
