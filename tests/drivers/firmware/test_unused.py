"""What is dropped from generated C, and what must stay."""

from ledbench.drivers.firmware.unused import without_unused

USED = """#define STEP 2

/* A comment that names spare() and SPARE. */
static uint8_t twice(uint8_t n)
{
    return n * STEP;
}

static struct {
    uint8_t count;
{}} state;
{}
uint8_t leds_count(void)
{
    return twice(state.count);
}
"""
SPARE = """
#define SPARE 3
static uint8_t spare(void);

/* Its own comment. */
static const uint8_t table[] TABLE = {
    SPARE
};

static uint8_t spare(void)
{
    return table[state.other] + spare();
}
"""


def filled(member, definitions):
    return USED.replace("{}", member, 1).replace("{}", definitions, 1)


def test_what_only_unused_code_uses_goes_with_it():
    members = "    bool other : 1; /* why */\n    uint8_t rounds[2];\n"
    assert without_unused(filled(members, SPARE)) == filled("", "")


def test_a_call_keeps_all_that_it_leads_to():
    source = filled("    bool other;\n", SPARE).replace(
        "twice(state.count)", "spare() + state.count"
    )
    kept = without_unused(source)
    assert SPARE in kept and "bool other" in kept and "twice" not in kept and "STEP" not in kept
