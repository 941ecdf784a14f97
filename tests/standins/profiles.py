"""Invented chips as users would write them, whole and damaged."""

import json
import tomllib
from copy import deepcopy
from math import inf, nan

from ledbench.profiles.parts import built_in_text

AWKWARD = ["*/ #error /*", "<script>x</script>", "[bold]a[/]", "??/", "µ → ü", "%s {0} \\"]
BORROWED = {part: tomllib.loads(built_in_text(part)) for part in ("sc620", "sc644", "sc662")}


def as_toml(data):
    def value(each):
        if isinstance(each, dict):
            return "{ " + ", ".join(f"{json.dumps(k)} = {value(v)}" for k, v in each.items()) + " }"
        if isinstance(each, list):
            return "[" + ", ".join(map(value, each)) + "]"
        return repr(each) if isinstance(each, float) else json.dumps(each, ensure_ascii=False)

    return "".join(f"{key} = {value(each)}\n" for key, each in data.items())


class _Registers:
    def __init__(self, random, bits, addresses):
        self.random, self.bits, self.all = random, bits, []
        self._addresses = random.sample(addresses, len(addresses))

    def add(self, *fields, reset=0, shifted=True):
        """One register with these (name, width) fields."""
        spare = self.bits - sum(width for _, width in fields)
        low, placed = self.random.randint(0, spare) if shifted else 0, []
        for name, width in fields:
            placed.append({"name": name, "bits": [low + width - 1, low]})
            low += width
        name = self.random.choice([*AWKWARD, "control", fields[0][0]])
        register = {"address": self._addresses.pop(), "name": name, "fields": placed}
        self.all.append(register | {"reset": reset << placed[0]["bits"][1]})

    def add_some(self, *fields):
        """Together if they fit, and if chance has it."""
        fit = sum(width for _, width in fields) <= self.bits and self.random.random() < 0.5
        for group in [fields] if fit else [[field] for field in fields]:
            self.add(*group)


def invented(random, part="mine", *, on_i2c=None, gain=None, flash=None):
    """A profile that is sound, as TOML's data."""
    on_i2c = gain or flash or random.random() < 0.6 if on_i2c is None else on_i2c
    gain = on_i2c and random.random() < 0.3 if gain is None else gain
    addresses = range(random.choice([32, 256])) if on_i2c else range(32)
    registers = _Registers(random, 8 if on_i2c else 6, addresses)
    count = random.randint(1, registers.bits)
    named = ["red", "Green", "BLUE", "amber", "w", "keys", "logo", "ir_2"][:count]
    outputs = random.choice([named, [f"D{n + 1}" for n in range(count)]])
    registers.add(("EN", count), shifted=False)
    data = {"part": part, "ready_us": random.choice([0, 350, 2000]), "registers": registers.all}
    data["backlight"] = backlight = {"outputs": outputs, "enable": "EN"}
    if on_i2c:
        data["i2c"] = BORROWED["sc620"]["i2c"] | {
            "address": random.choice([0x2C, 0x37, 0x70, 0x74])
        }
    else:
        data["sempulse"] = BORROWED["sc662"]["sempulse"] | {
            "hold_us": [random.choice([500, 900]), 5000]
        }
    _banks(random, registers, backlight, gain)
    (_gain if gain else _levels)(random, registers, data)
    if random.random() < 0.5:
        names = random.sample(["VCAM", "vio", "LDO1", "LDO7"], random.randint(1, 2))
        registers.add_some(*((name, 2) for name in names))
        data["ldos"] = [{"name": name, "volts": [0, 1.85, 1.8, nan]} for name in names]
    if on_i2c and not gain and (random.random() < 0.3 if flash is None else flash):
        _flash(random, registers, data)
    for section, part in (("accuracy", "sc644"), ("power", "sc620"), ("pump", "sc644")):
        if random.random() < 0.5:
            data[section] = deepcopy(BORROWED[part][section])
    return data


def _banks(random, registers, backlight, gain):
    numbers = list(range(1, len(backlight["outputs"]) + 1))
    if gain or random.random() < 0.3:
        names = random.choice([backlight["outputs"], list(map(str, numbers))])
        names = [name.lower() for name in names]
        layouts = [{name: [n] for name, n in zip(names, numbers, strict=True)}]
    else:
        names = ["main", "Sub", "cyan"][: random.randint(1, min(3, len(numbers)))]
        spread = {name: numbers[n :: len(names)] for n, name in enumerate(names)}
        layouts = random.choice([[spread], [{"main": numbers}, spread]])
    if layouts[1:]:
        registers.add(("LAYOUT", 1))
        backlight["layout"] = "LAYOUT"
    backlight |= {"banks": [{"name": n, "level": f"L_{n}"} for n in names], "layouts": layouts}


def _gain(random, registers, data):
    width, gain_width, step = (
        random.choice([4, 6, 7]),
        random.randint(1, 4),
        random.choice([20, 31.25]),
    )
    most = random.choice([(1 << width) - 1, 10])
    for bank in data["backlight"]["banks"]:
        registers.add((bank["level"], width), reset=random.choice([0, 1, 5]), shifted=False)
    registers.add(("GAIN", gain_width), reset=random.choice([0, 1]), shifted=False)
    steps = {"step": step, "count": 1 << gain_width}
    data["gain"] = {"field": "GAIN", "steps_ua": steps, "max_code": most}
    data["backlight"]["max_ma"] = most * step * (1 << gain_width) / 1000


def _levels(random, registers, data):
    backlight, width = data["backlight"], random.randint(2, registers.bits)
    kind = random.choice(["none", "none", "waits", "redirects", "starts"])
    step = random.choice([0.1, 0.5] if width > 5 else [0.5, 2, 5])
    first = step if kind in ("none", "waits") and width < 8 and random.random() < 0.4 else 0
    count = (1 << width) - (random.choice([0, 1]) if width > 2 else 0)
    backlight["levels_ma"] = {"step": step, "count": count, "first": first}
    top = first + step * (count - 1)
    if kind == "starts" and width > 2:
        backlight["levels_ma"] = [0, nan, *(round(step * n, 6) for n in range(1, (1 << width) - 1))]
    backlight["max_ma"] = random.choice([top, 0.8 * top, 2 * top])
    rate_width, switched = random.randint(1, 3), random.random() < 0.5
    for n, bank in enumerate(backlight["banks"]):
        fields = [(bank["level"], width)]
        if kind != "none" and n < 2:
            bank["fade_rate"] = f"RATE{n}"
            bank |= {"fade_enable": f"FADE{n}"} if switched else {}
            fade = [(f"RATE{n}", rate_width), *([(f"FADE{n}", 1)] if switched else [])]
            shared = sum(each for _, each in [*fields, *fade]) <= registers.bits
            fields += fade if shared else []
            if not shared:
                registers.add(*fade)
        registers.add(*fields)
    if kind != "none":
        rates = [2 * (n + switched) for n in range(1 << rate_width)]
        redirects = {"redirects": True, "ramps_on_enable": True}
        starts = {"start_code": 2 if width > 2 else 1, "pauses_while_disabled": True}
        rules = {"waits": {"margin": 1.25}, "redirects": redirects, "starts": starts}
        data["fade"] = {"rates_ms": rates, **rules[kind]}


def _flash(random, registers, data):
    registers.add(("TIMER", 1), ("MODE", 1), ("CURRENT", 2), reset=random.choice([0, 1]))
    data["flash"] = {
        "output": random.choice(["FL", "torch"]),
        "level": "CURRENT",
        "mode": "MODE",
        "timer": "TIMER",
        "spot_ma": [0, 37.5, 75, 100],
        "flash_ma": [0, 200, 400, 600],
        "max_ms": random.choice([200, 500]),
        "timer_s": [0.6, 0.8, 1.0],
    }


def damaged(random, data):
    """With one entry lost, repeated, misspelt, swapped for another's or out of all reason."""
    data, places = deepcopy(data), []

    def find(holder):
        for key in list(holder) if isinstance(holder, dict) else range(len(holder))[:6]:
            places.append((holder, key))
            if isinstance(holder[key], dict | list):
                find(holder[key])

    find(data)
    holder, key = random.choice(places)
    old = holder[key]
    alike = [h[k] for h, k in places if type(h[k]) is type(old)]
    odd = [0, 1, -1, 7, 255, 256, 10**30, 0.0, 1e-9, 0.3, 1e300, nan, inf, "", "all", True, [], {}]
    match random.randrange(6):
        case 0:
            del holder[key]
        case 1 if isinstance(holder, list):
            holder.append(deepcopy(old))
        case 1:
            holder[f"{key}s"] = holder.pop(key)
        case 2 | 3:
            holder[key] = deepcopy(random.choice(alike))
        case 4 if type(old) in (int, float):
            holder[key] = random.choice([0 * old, old + 1, 2 * old, 100 * old])
        case _:
            holder[key] = random.choice(odd + AWKWARD)
    return data


def commands_for(random, setup):
    """Commands that use all that the chip has, and that its limits allow."""
    profile, name, most = setup.profile, setup.name, setup.max_ma
    lines = ["enable 1", f"enable {profile.backlight.outputs[-1]}", "enable none"]
    lines += [f"banks {len(profile.backlight.layouts) - 1}"] if profile.backlight.layout else []
    for bank in random.sample(list(profile.banks), min(2, len(profile.banks))):
        lines += [f"level {bank} {most / 3:.5f}mA", f"fade {bank} 100%", "wait"]
        lines += [f"fade {bank} off in 40ms", "wait", f"fade {bank} 60% in 40ms", "wait"]
        lines += [f"breathe {bank} 5% 80% every 40ms times 1", "wait", f"level {bank} 100%"]
    for rail in profile.ldos_by_name:
        lines += [f"ldo {rail} {v}V" for v in setup.allowed_volts(rail)[:1]]
    if flash := profile.flash:
        lines += [
            f"flash {flash.flash_ma[1]}mA 30ms",
            "wait",
            f"spot {flash.spot_ma[1]}mA",
            "spot off",
        ]
    return [f"{name} {line}" for line in lines]
