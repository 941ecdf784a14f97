// Fades the backlight in, fires the flash and fades out again, without holding up loop().
// On a 5 V board, each pin needs a divider or a level shifter on its way to the chips.
#include "leds.h"

static const uint8_t ORDER[] = {LEDS_SEQUENCE_WAKE, LEDS_SEQUENCE_SNAP, LEDS_SEQUENCE_SLEEP};
static uint8_t played;

void leds_hal_begin();

void setup()
{
    pinMode(LED_BUILTIN, OUTPUT);
    leds_hal_begin();
    if (!leds_init()) {
        digitalWrite(LED_BUILTIN, HIGH);
    }
}

void loop()
{
    leds_status status = leds_poll(micros());
    if (status == LEDS_FAILED) {
        digitalWrite(LED_BUILTIN, HIGH);
    } else if (status == LEDS_DONE && played < sizeof ORDER) {
        leds_start(ORDER[played++]);
    }
}
