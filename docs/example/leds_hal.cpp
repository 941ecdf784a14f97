// The five hooks for Arduino, on an AVR or an Arm core.
// An Uno drives 5 V, and a chip's pins take only its supply plus 0.3 V. See wiring.md for dividers.
#include <Arduino.h>
#include <Wire.h>

#include "leds.h"

#ifdef __AVR__
static uint8_t mask_state() { return SREG; }
static void restore_mask(uint8_t state) { SREG = state; }
static bool is_masked() { return !(SREG & 0x80); }
#else
static uint8_t mask_state() { return __get_PRIMASK(); }
static void restore_mask(uint8_t state) { __set_PRIMASK(state); }
static bool is_masked() { return __get_PRIMASK(); }
#endif

static uint8_t state_before_lock;

static uint8_t arduino_pin(uint8_t pin)
{
    return pin == LEDS_PIN_LCD_SPIF ? 2 : 3; // the other is LEDS_PIN_CAMERA_FLEN
}

// Call this before leds_init(). Every pin begins low: FLEN is off, and the chips are shut down.
void leds_hal_begin()
{
    for (uint8_t pin = 0; pin < LEDS_NUM_PINS; pin++) {
        digitalWrite(arduino_pin(pin), LOW);
        pinMode(arduino_pin(pin), OUTPUT);
    }
    Wire.begin();
#ifdef ARDUINO_ARCH_AVR // not the megaAVR core, which has no such call
    Wire.setWireTimeout(3000, true); // by default a stuck bus would hang, even in a flash
#endif
}

void leds_hal_pin(uint8_t pin, bool high)
{
    digitalWrite(arduino_pin(pin), high ? HIGH : LOW);
}

void leds_hal_delay_us(uint16_t us)
{
    if (us < 500 || is_masked()) { // micros() needs its interrupt
        delayMicroseconds(us);
        return;
    }
    // By the clock, so that interrupts do not stretch it. The clock moves in steps of up to 8 us.
    for (uint32_t start = micros(); micros() - start < us + 8u;) {
    }
}

void leds_hal_lock(void)
{
    uint8_t state = mask_state();
    noInterrupts();
    state_before_lock = state;
}

void leds_hal_unlock(void)
{
    restore_mask(state_before_lock);
}

bool leds_hal_i2c_write(uint8_t address, uint8_t reg, uint8_t value)
{
    Wire.beginTransmission(address);
    Wire.write(reg);
    Wire.write(value);
    return Wire.endTransmission() == 0;
}
