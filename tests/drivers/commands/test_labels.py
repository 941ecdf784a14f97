import pytest

from ledbench.drivers import ExpectFailed, UsageError

BENCH = """
[chips.ring]
part = "sc620"
[chips.ring.labels]
LED1 = "logo"
LED2 = "Keys"
LED3 = "keys"
LED4 = "LED5"
LED6 = "all"
LED7 = "red dot"
[chips.lcd]
part = "sc644"
[chips.lcd.labels]
BL1 = "key"
BL2 = "key pad"
BL3 = "6"
BL4 = "side-lit"
BL5 = "both"
LDO1 = "camera"
LDO2 = "both"
"""


@pytest.fixture
def bench(opened, bench_file):
    return opened(bench_file(BENCH))


def lit(bench, chip):
    return {name for name, value in bench.outputs(chip).items() if value}


@pytest.mark.parametrize(
    ("word", "outputs"),
    [
        ("LED1", {"LED1"}),
        ("led8", {"LED8"}),
        ("LOGO", {"LED1"}),
        ("keys", {"LED2", "LED3"}),
        ("'red dot'", {"LED7"}),
        ("LED5", {"LED5"}),
        ("all", {f"LED{n}" for n in range(1, 9)}),
    ],
)
def test_an_sc620_bank_goes_by_its_output_or_label(bench, word, outputs):
    bench.run(f"ring level {word} 5mA")
    assert lit(bench, "ring") == outputs


@pytest.mark.parametrize(
    ("words", "mask"),
    [("key", 0x01), ("key pad", 0x02), ("key pad,key", 0x03), ("6", 0x20), ("side-lit, 1-2", 0x0B)],
)
def test_enable_takes_labels_among_numbers(bench, words, mask):
    assert bench.writes(f"lcd enable {words}") == [(0x00, mask)]


def test_ldo_expect_and_sim_open_take_labels(bench):
    bench.run("lcd ldo camera 2.8V; lcd expect camera 2.8V; lcd expect LDO1 2.8V")
    bench["ring"].level("keys", 5)
    bench["ring"].expect("keys", 5)
    bench.run("ring level 3 1mA")
    with pytest.raises(ExpectFailed, match="LED3"):
        bench["ring"].expect("keys", 5)
    bench.run("sim open ring keys")
    assert lit(bench, "ring") == set()


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("lcd level key 5mA", "BL1 shares a current with BL2-6"),
        ("lcd expect both off", "both an LED and an LDO"),
        ("ring level lgo 5mA", "logo"),
        ("ring fadetest keys 1mA 2mA", "one bank"),
        ("lcd enable camera", "not an output"),
    ],
)
def test_a_label_that_cannot_serve_says_why(bench, command, said):
    with pytest.raises(UsageError, match=said):
        bench.run(command)
    assert not bench.of("write")
