/*
 * Firmware for an ATmega328P at 16 MHz, with the driver's pins in order on PD2 to PD7. A timer
 * interrupt takes 900 us of every 16 ms. With -DBUSY it comes every 2.3 ms, which slows a fade.
 * With -DNO_MASKING it comes every millisecond, and breaks into the pulse trains.
 * With -DSEQUENCE=LEDS_SEQUENCE_NAME it plays that one, and any pattern that it leaves running.
 */
#define F_CPU 16000000ul

#include <avr/interrupt.h>
#include <avr/io.h>
#include <util/delay.h>
#include <util/twi.h>

#include "leds.h"

#if defined NO_MASKING
#define INTERRUPT_EVERY_US 1000
#elif defined BUSY
#define INTERRUPT_EVERY_US 2300
#else
#define INTERRUPT_EVERY_US 16000
#endif

ISR(TIMER0_COMPA_vect)
{
    _delay_us(900);
}

void leds_hal_pin(uint8_t pin, bool high)
{
    uint8_t bit = _BV(PD2) << pin;

    PORTD = high ? PORTD | bit : PORTD & ~bit;
}

/* A long wait goes by Timer1, which counts half microseconds, so no interrupt stretches it. */
void leds_hal_delay_us(uint16_t us)
{
    if (us < 500) {
        _delay_loop_2(us * 4u);
        return;
    }
    for (uint16_t start = TCNT1; (uint16_t)(TCNT1 - start) <= 2 * us;) {
    }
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

static uint8_t i2c_step(uint8_t data, uint8_t start)
{
    TWDR = data;
    TWCR = _BV(TWINT) | _BV(TWEN) | start;
    loop_until_bit_is_set(TWCR, TWINT);
    return TW_STATUS;
}

bool leds_hal_i2c_write(uint8_t address, uint8_t reg, uint8_t value)
{
    bool sent = i2c_step(0, _BV(TWSTA)) == TW_START;

    i2c_step(address << 1, 0);
    sent = sent && i2c_step(reg, 0) == TW_MT_DATA_ACK && i2c_step(value, 0) == TW_MT_DATA_ACK;
    TWCR = _BV(TWINT) | _BV(TWEN) | _BV(TWSTO);
    return sent;
}

#ifdef SEQUENCE
static volatile uint32_t wrapped_us;

ISR(TIMER1_OVF_vect)
{
    wrapped_us += 32768;
}

static uint32_t now_us(void)
{
    cli();
    uint16_t count = TCNT1;
    bool just_wrapped = bit_is_set(TIFR1, TOV1) && count < 0x8000;
    uint32_t us = wrapped_us + (just_wrapped ? 32768 : 0) + count / 2;
    sei();
    return us;
}
#endif

int main(void)
{
    DDRD |= 0xFC;
    TWBR = 72; /* 100 kHz */
    TCCR1B = _BV(CS11);
    TCCR0A = _BV(WGM01);
    TCCR0B = _BV(CS02) | _BV(CS00);
    OCR0A = INTERRUPT_EVERY_US / 64;
    TIMSK0 = _BV(OCIE0A);
    sei();

    leds_init();
#ifdef SEQUENCE
    TIMSK1 = _BV(TOIE1);
    leds_start(SEQUENCE);
    for (;;) {
        leds_poll(now_us());
    }
#else
    leds_play_wake();
    leds_play_sleep();
    for (;;) {
    }
#endif
}
