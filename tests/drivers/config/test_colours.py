import pytest

from ledbench.drivers import UsageError
from ledbench.drivers.config.bench_file import load_bench
from ledbench.drivers.config.colour import channel_currents, in_words, mixed, parse_colour


@pytest.mark.parametrize(
    ("word", "rgb", "words"),
    [
        ("Orange", (255, 165, 0), "orange"),
        ("0x0040ff", (0, 64, 255), "blue"),
        ("#FFFFFF", (255, 255, 255), "white"),
        ("light blue", (173, 216, 230), "pale cyan"),
        ("pink", (255, 192, 203), "pink"),
        ("amber", (255, 191, 0), "amber"),
        ("0x003000", (0, 48, 0), "dim green"),
        ("black", (0, 0, 0), "dark"),
    ],
)
def test_a_colour_goes_to_currents_and_back(word, rgb, words):
    assert parse_colour(word) == rgb and in_words(rgb) == words
    assert mixed(channel_currents(rgb, (12, 8, 10)), (12, 8, 10)) == rgb


def test_srgb_is_made_linear():
    # IEC 61966-2-1: 128 is 21.6% of the light, and 10 is on the straight part.
    assert channel_currents((255, 128, 10), (12, 8, 10)) == pytest.approx(
        (12, 1.727, 0.03035), 1e-3
    )


def test_leds_take_their_colour_from_either_spelling_or_from_their_group(bench_file):
    text = """[chips.a]
    part = "sc620"
    colours = { led1 = "Amber", LED8 = 0x0000C0 }
    colors = { LED2 = "#102030" }
    rgb.Status = { outputs = [6, 7, 8] }"""
    setup = load_bench(bench_file(text)).setups()["a"]
    colours = [setup.led_colour(f"LED{n}") for n in (1, 2, 3, 7, 8)]
    assert colours == [(255, 191, 0), (16, 32, 48), None, (0, 255, 0), (0, 0, 192)]
    assert setup.white_ma("status") == (25, 25, 25)


@pytest.mark.parametrize(
    ("part", "line", "said"),
    [
        ("sc620", 'colours = { LED1 = "ornge" }', "Did you mean orange"),
        ("sc621a", 'colours = { LDO1 = "red" }', "unknown LED"),
        ("sc620", "colours = { LED1 = 0x1000000 }", "is not a colour"),
        ("sc620", "rgb.x = { outputs = [1, 1, 2] }", "three different outputs"),
        ("sc620", "rgb.x = { outputs = [1, 2, 9] }", "three different outputs"),
        ("sc620", "rgb.x = { outputs = [1, 2] }", "length 3"),
        ("sc620", "rgb.x = { outputs = [1, 2, 3], white_ma = [1, 2, 26] }", "above this chip's"),
        ("sc620", "rgb = { x = { outputs = [1, 2, 3] }, y = { outputs = [3, 4, 5] } }", "in x"),
        ("sc620", "rgb.all = { outputs = [1, 2, 3] }", "means something else"),
        ("sc662", "rgb.x = { outputs = [1, 2, 3] }", r"\[1, 3, 4\] would do, with `banks 3`"),
        ("sc644", "rgb.x = { outputs = [1, 2, 6] }", "fewer than three banks"),
    ],
)
def test_a_mistake_has_its_line_and_a_remedy(bench_file, part, line, said):
    with pytest.raises(UsageError, match=rf"toml:5: .*{said}"):
        load_bench(bench_file(f'[chips.a]\npart = "{part}"\n{line}'))
