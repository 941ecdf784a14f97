// A backlight and a flash for an Uno. A button wakes the backlight, a knob sets its brightness, and
// it breathes when it is left alone. A second button fires the flash. The processor mostly sleeps.
// Write its driver with: ledbench firmware standby.txt -o .
// On a 5 V board, each pin needs a divider or a level shifter on its way to the chips.
#include <avr/sleep.h>

#include "leds.h"

static const uint8_t BUTTON = 4;      // to ground
static const uint8_t SHUTTER = 5;     // to ground
static const uint8_t KNOB = A0;       // the wiper of a potentiometer between ground and 5 V
static const int KNOB_NOISE = 8;      // of 1023, so that a knob at rest does not count as turned
static const uint32_t SAMPLE_MS = 10; // longer than a button bounces
static const uint32_t WAKE_MS = 400;
static const uint32_t IDLE_MS = 3000;
static const uint32_t FLASH_UA = 300000;
static const uint16_t FLASH_MS = 100;
static const uint16_t CUT_MS = 120; // the flash, the writes around it, and some to spare

enum Event { NOTHING, BUTTON_PRESSED, SHUTTER_PRESSED, KNOB_TURNED, LEFT_ALONE };

static enum { DARK, AWAKE, BREATHING } state;
static bool failed, button_down, shutter_down;
static int knob;
static uint32_t touched_ms, sampled_ms;

void leds_hal_begin();

// After a failure the LEDs stay dark, until a press has started the chips again.
static void check(bool worked)
{
    if (!worked && !failed) {
        leds_off();
        state = DARK;
        failed = true;
    }
}

static bool went_down(uint8_t pin, bool &is_down)
{
    bool was_down = is_down;
    is_down = digitalRead(pin) == LOW;
    return is_down && !was_down;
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

static Event sample_controls()
{
    sampled_ms = millis();
    if (went_down(BUTTON, button_down)) return BUTTON_PRESSED;
    if (went_down(SHUTTER, shutter_down)) return SHUTTER_PRESSED;
    if (state != DARK && knob_turned()) return KNOB_TURNED;
    return state == AWAKE && sampled_ms - touched_ms >= IDLE_MS ? LEFT_ALONE : NOTHING;
}

// Sleeps until the driver has work or something happens. In idle mode Timer0 runs on, so micros()
// keeps time, and its tick ends each sleep_mode() within 1,024 us.
static Event sleep_until_needed()
{
    uint32_t start_us = micros(), idle_us = leds_idle_us();
    for (;;) {
        Event event = millis() - sampled_ms >= SAMPLE_MS ? sample_controls() : NOTHING;
        if (event != NOTHING || micros() - start_us >= idle_us) {
            return event;
        }
        sleep_mode();
    }
}

ISR(TIMER1_COMPA_vect)
{
    leds_flash_cut();
}

// Timer1 ends the flash if this code stalls. It repeats, so it also ends a flash that is lit late.
static void fire_flash()
{
    TCCR1A = 0;
    TCCR1B = _BV(WGM12) | _BV(CS12); // counts to OCR1A and starts again, at F_CPU / 256
    OCR1A = F_CPU / 1000 * CUT_MS / 256;
    TCNT1 = 0;
    TIFR1 = _BV(OCF1A);
    TIMSK1 = _BV(OCIE1A);
    bool fired = leds_flash(FLASH_UA, FLASH_MS);
    TIMSK1 = 0;
    check(fired || leds_error() == LEDS_ERROR_BUSY); // a press during the LED's rest does nothing
}

// Takes the backlight to the knob's level, or with 0 ms goes there at once.
static void follow_knob(uint32_t ms)
{
    state = AWAKE;
    touched_ms = millis();
    check(leds_fade_to(LEDS_BANK_LCD_MAIN, knob_ua(), ms));
}

void setup()
{
    pinMode(BUTTON, INPUT_PULLUP);
    pinMode(SHUTTER, INPUT_PULLUP);
    pinMode(LED_BUILTIN, OUTPUT);
    set_sleep_mode(SLEEP_MODE_IDLE);
    leds_hal_begin();
    failed = !leds_init();
}

void loop()
{
    digitalWrite(LED_BUILTIN, failed);
    Event event = sleep_until_needed();

    // Poll first, so that the driver knows the time. LEDS_FAILED comes only once.
    check(leds_poll(micros()) != LEDS_FAILED);
    if (failed && event == BUTTON_PRESSED) {
        failed = !leds_init();
    }
    if (failed) {
        return;
    }
    if (event == BUTTON_PRESSED) {
        knob = analogRead(KNOB); // which is not sampled in the dark
        follow_knob(WAKE_MS);
    } else if (event == KNOB_TURNED) {
        follow_knob(0);
    } else if (event == SHUTTER_PRESSED) {
        fire_flash();
    } else if (event == LEFT_ALONE) {
        state = BREATHING;
        check(leds_pattern(LEDS_PATTERN_STANDBY));
    }
}
