/*
 * Firmware for an ATmega328P at 16 MHz, with the SemPulse line on PD2. A timer interrupt takes
 * 900 us of every 2.3 ms. Build it with -DNO_MASKING to see what that does to an unprotected train.
 */
#define F_CPU 16000000ul

#include <avr/interrupt.h>
#include <avr/io.h>
#include <util/delay.h>

#include "leds.h"

ISR(TIMER1_COMPA_vect)
{
    _delay_us(900);
}

void leds_hal_pin(uint8_t pin, bool high)
{
    if (pin == LEDS_PIN_LCD_SPIF) {
        PORTD = high ? PORTD | _BV(PD2) : PORTD & ~_BV(PD2);
    }
}

/* Interrupts stretch this loop, which does no harm only because nothing here fires a flash. */
void leds_hal_delay_us(uint16_t us)
{
    _delay_loop_2(us * 4u);
}

void leds_hal_lock(void)
{
#ifndef NO_MASKING
    cli();
#endif
}

void leds_hal_unlock(void)
{
    sei();
}

/* Only the SemPulse line is under test. */
bool leds_hal_i2c_write(uint8_t address, uint8_t reg, uint8_t value)
{
    (void)address, (void)reg, (void)value;
    return false;
}

int main(void)
{
    DDRD |= _BV(PD2);
    TCCR1B = _BV(WGM12) | _BV(CS11);
    OCR1A = 2 * 2300;
    TIMSK1 = _BV(OCIE1A);
    sei();

    leds_init();
    leds_play_wake();
    leds_play_sleep();
    for (;;) {
    }
}
