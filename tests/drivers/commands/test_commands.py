import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledbench.drivers import UsageError
from ledbench.drivers.commands.complete import completions
from ledbench.drivers.commands.parse import Parser
from ledbench.drivers.config.bench_file import load_bench

PARSER = Parser(load_bench("sim").setups(), simulated=True)


def commands(text):
    return [line.command for line in PARSER.script(text, "s")]


@pytest.mark.parametrize(
    ("plain", "others"),
    [
        (
            "sc662 level main 12mA",
            [
                "SC662 Level MAIN 12 ma",
                "sc662\tlevel main 12000µA # dim; off",
                "sc662 level main .012 A;",
            ],
        ),
        (
            "sc662 write 1 31",
            ["sc662 write 0x01 0X1f", "sc662 write 01h 1Fh", "sc662 write 01 031"],
        ),
        (
            "sc662 enable 1-4,6",
            ["sc662 enable 1 - 4, 6", "sc662 enable 6,1,2,3,4", "sc662 enable BL1-BL4 BL6"],
        ),
        ("sc644 ldo 1 2.8V", ["sc644 ldo LDO1 2800 mV", "sc644 ldo 1 2.80v"]),
        ("sc662 pump 1MHz", ["sc662 pump 1000 kHz", "sc662 pump 1mhz"]),
        ("sc620 gain 500uA", ["sc620 gain 0.5mA", "sc620 gain 500 μA"]),
        ("wait 1500ms", ["wait 1.5 s"]),
        ("wait 36000s", ["wait 10h", "wait 10 H", "wait 10.0h", "wait 600min"]),
        ("wait 16ms", ["wait 10h ms", "wait 0x10 ms"]),
        ("sim heat sc662 170C", ["sim heat SC662 170 °C"]),
        ("sc662 save 'a b;#.toml'", ['sc662 save "a b;#.toml"']),
    ],
)
def test_spellings_that_mean_the_same(plain, others):
    for other in others:
        assert commands(other) == commands(plain)


@pytest.mark.parametrize(
    ("text", "allowed"),
    [
        ("sc662 level main 26mA", "0 to 25 mA"),
        ("sc662 level main -1mA", "0 to 25 mA"),
        ("sc662 level main 12", "no unit. Give the current in uA, mA or A"),
        ("sc662 level main nanmA", "not a current"),
        ("sc662 level main 1,5mA", "with a point"),
        ("sc662 level main 3V", "not a current"),
        ("sc644 level third 1mA", "main, sub"),
        ("sc662 fade main 5mA rate 8ms", "2, 4 or 6 ms"),
        ("sc662 enable 1-7", "1 to 6"),
        ("sc662 enable 4-1", "1 to 6"),
        ("sc662 banks 8", "0 to 7"),
        ("sc644 ldo 1 2.3V", "2.2, 2.4"),
        ("sc621a ldo 3 1.8V", "1, 2"),
        ("sc621a flash 450mA 100ms", "350 or 400 mA"),
        ("sc621a flash 400mA 501ms", "1 to 500 ms"),
        ("sc621a spot 300mA", "200 or 250 mA"),
        ("sc621a flashtest 400mA 500ms times 2 rest 1s", "2 s or more"),
        ("sc662 write 1 64 force", "0 to 63"),
        ("sc621a write 1 256 force", "0 to 255"),
        ("sc662 read 1", "write-only"),
        ("sc662 flash 300mA 1ms", "has no command"),
        ("sc662 levle main 1mA", "Did you mean level"),
        ("level main 1mA", "needs a chip"),
        ("sc662 reset now", "not expected"),
        ("wait 2000min", "24 hours"),
    ],
)
def test_a_bad_command_names_its_line_and_what_is_allowed(text, allowed):
    with pytest.raises(UsageError, match=allowed) as error:
        commands(f"# first\n\n{text}")
    assert error.value.where == "s:3"


def test_every_bad_line_is_reported():
    with pytest.raises(UsageError, match=r"(?s)s:1: .*s:3: "):
        commands("nonsense\noff\nwait")


def test_sim_commands_are_refused_on_hardware():
    with pytest.raises(UsageError, match="real hardware"):
        Parser({}, simulated=False).script("sim clear")


_WORDS = "sc662 sc621a sc620 sim level fade flash ldo enable write rate main all "
_WORDS += '1 - , 0x 5mA 1e9 ² " ; # wait heat open'


@given(st.lists(st.sampled_from(_WORDS.split()) | st.text(max_size=4), max_size=7))
def test_any_words_parse_or_get_a_remedy(words):
    text = " ".join(words)
    assert all(isinstance(word, str) for word in completions(PARSER, text))
    try:
        commands(text)
    except UsageError as error:
        assert error.cause and error.remedy


def test_completion_knows_each_chips_own_words():
    assert completions(PARSER, "off; sc662 fade main 5mA rate ") == ["2ms", "4ms", "6ms"]
    assert completions(PARSER, "sc621a fl") == ["flash", "flashtest"]
    assert completions(PARSER, "sc662 fl") == []


def test_a_count_without_its_word_and_an_empty_string_for_off_are_refused(sim):
    with pytest.raises(UsageError, match="times N"):
        sim.run("sc621a flashtest 300mA 9ms 5")
    with pytest.raises(UsageError, match="not a number"):
        sim["sc644"].ldo(1, "")
