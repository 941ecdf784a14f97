// The five hooks for Arduino.
#include <Arduino.h>
#include <Wire.h>

#include "leds.h"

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
#ifdef __AVR__
    Wire.setWireTimeout(3000, true); // by default a stuck bus would hang, even in a flash
#endif
}

void leds_hal_pin(uint8_t pin, bool high)
{
    digitalWrite(arduino_pin(pin), high ? HIGH : LOW);
}

void leds_hal_delay_us(uint16_t us)
{
    if (us < 500) { // a pulse, for which interrupts are masked and micros() may stand still
        delayMicroseconds(us);
        return;
    }
    // By the clock, so that interrupts do not stretch it. The clock moves in steps of up to 8 us.
    for (uint32_t start = micros(); micros() - start < us + 8u;) {
    }
}

void leds_hal_lock(void)
{
    noInterrupts();
}

void leds_hal_unlock(void)
{
    interrupts();
}

bool leds_hal_i2c_write(uint8_t address, uint8_t reg, uint8_t value)
{
    Wire.beginTransmission(address);
    Wire.write(reg);
    Wire.write(value);
    return Wire.endTransmission() == 0;
}
