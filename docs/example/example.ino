// A backlight for an Uno. A button wakes it, a knob sets its brightness, and it breathes when it is
// left alone. Write its driver with: ledbench firmware standby.txt -o .
// On a 5 V board, each pin needs a divider or a level shifter on its way to the chips.
#include "leds.h"

static const uint8_t BUTTON = 4; // to ground
static const uint8_t KNOB = A0;  // the wiper of a potentiometer between ground and 5 V
static const int KNOB_NOISE = 8; // of 1023, so that a knob at rest does not count as turned
static const uint32_t WAKE_MS = 400;
static const uint32_t IDLE_MS = 3000;

static enum { DARK, AWAKE, BREATHING } state;
static bool failed;
static int knob;
static uint32_t touched_ms;

void leds_hal_begin();

// After a failure the backlight stays dark, until a press has started the chips again.
static void check(bool worked)
{
    if (!worked && !failed) {
        leds_off();
        state = DARK;
        failed = true;
    }
}

static bool knob_turned()
{
    int reading = analogRead(KNOB);
    if (abs(reading - knob) <= KNOB_NOISE) {
        return false;
    }
    knob = reading;
    return true;
}

// The knob sets lightness, so that it feels even. It stops at 1%, which is never dark.
static uint32_t knob_ua()
{
    return leds_ua(LEDS_BANK_LCD_MAIN, 1 + knob * 100L / 1024);
}

static void stay_awake()
{
    state = AWAKE;
    touched_ms = millis();
}

void setup()
{
    pinMode(BUTTON, INPUT_PULLUP);
    pinMode(LED_BUILTIN, OUTPUT);
    leds_hal_begin();
    failed = !leds_init();
}

void loop()
{
    bool pressed = digitalRead(BUTTON) == LOW; // a bounce does no harm, since it only wakes
    bool turned = knob_turned();

    if (pressed && failed) {
        failed = !leds_init();
    } else if (pressed && state != AWAKE) {
        stay_awake();
        check(leds_fade_to(LEDS_BANK_LCD_MAIN, knob_ua(), WAKE_MS));
    } else if (turned && state != DARK) {
        stay_awake();
        check(leds_set(LEDS_BANK_LCD_MAIN, knob_ua()));
    } else if (pressed) {
        stay_awake();
    } else if (state == AWAKE && millis() - touched_ms >= IDLE_MS) {
        state = BREATHING;
        check(leds_pattern(LEDS_PATTERN_STANDBY));
    }

    // LEDS_FAILED comes only once, so check() remembers it.
    check(leds_poll(micros()) != LEDS_FAILED);
    digitalWrite(LED_BUILTIN, failed);
}
