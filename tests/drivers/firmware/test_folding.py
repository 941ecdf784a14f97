"""Working out a board's features in C, which must never change what the code means."""

import pytest

from ledbench.drivers.firmware.folding import folded

FEATURES = {"ON": True, "OFF": False}


@pytest.mark.parametrize(
    ("code", "left"),
    [
        ("x = (OFF && f(a || b, (c)) > 2);", "x = (false);"),
        ("x = (ON && OFF && a);", "x = (false);"),
        ("x = (ON && a || b);", "x = (a || b);"),
        ("x = a || (OFF && b) || c;", "x = a || c;"),
        ("x = ((OFF && a) || b);", "x = (b);"),
        ("x = (!(OFF && a) && b && !(OFF));", "x = (b);"),
        ("x = (OFF && a) ? f(b, c) : d;", "x = d;"),
        ("x = a ? b : (OFF) ? c : d;", "x = a ? b : d;"),
        ("x = a || (OFF) ? b : c;", "x = a || (false) ? b : c;"),
        ("x = a == (OFF) ? b : c;", "x = a == (false) ? b : c;"),
        ("x = !(OFF) ? b : c;", "x = !(false) ? b : c;"),
    ],
)
def test_a_guard_is_worked_out(code, left):
    assert folded(code, FEATURES) == left


@pytest.mark.parametrize(
    "code",
    ["(OFF && a || b)", "(OFF && a ? b : c)", "f(OFF && a, b)", "(!OFF && a)", "(OFFSET && a)"],
)
def test_what_only_looks_like_a_guard_stays(code):
    assert folded(code, FEATURES) == code


def chain(*conditions):
    blocks = (f"if ({each}) {{\n        do_{each[-1]}();\n    }}" for each in conditions)
    return f"    {' else '.join(blocks)}\n" * bool(conditions)


@pytest.mark.parametrize("dead", range(8))
def test_a_chain_keeps_just_its_live_branches(dead):
    is_dead = {name: dead >> n & 1 for n, name in enumerate("abc")}
    source = chain(*(f"{'OFF' if is_dead[name] else 'ON'} && {name}" for name in is_dead))
    assert folded(source, FEATURES) == chain(*(name for name in is_dead if not is_dead[name]))


def test_a_dead_block_takes_its_comment_and_its_loop_with_it():
    source = """    before();
    EACH_BANK(bank) {
        /* Why. */
        if (OFF && missing) {
            if (more) {
                missing();
            }

            missing();
        }
    }
    for (int n = 0; (OFF && n < missing); n++) {
        missing();
    }
    after();
"""
    assert folded(source, FEATURES) == "    before();\n    after();\n"


def test_a_users_text_in_a_comment_stays_as_it_is():
    source = "/* a (OFF) ? b.txt */\nint steps[] = {\n    /* lcd: (ON && x) || (false); */\n};\n"
    assert folded(source, FEATURES) == source
