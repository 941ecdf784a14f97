// An I2C bus with one chip at 0x37, under the example's hooks. A released line takes 1 us to rise.
//
//     board                       prints a VCD of one write, and one to an address with no chip
//     board scl|sda CALLS         shorts that line for so many pin calls, from each call in turn
//
// For each short it prints the write's result, its time in us, whether the chip then holds the
// value, and whether a write works once the short has gone.
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "Arduino.h"
#include "leds.h"

void leds_hal_begin();

static const long CALL_NS = 100, RISE_NS = 1000;
static long now_ns, calls, short_from, short_until;
static uint8_t shorted;
static bool drawing, is_output[20], latch[20];

static struct Chip {
    bool listening, holds_sda;
    uint8_t bits, byte, bytes, pointer, registers[256];

    void clock_fell()
    {
        holds_sda = false;
        if (listening && bits == 8) {
            holds_sda = listening = bytes || byte == 0x37 << 1;
            if (bytes) {
                (bytes == 1 ? pointer : registers[pointer]) = byte;
            }
            bytes++;
        }
        bits %= 9;
    }
} chip;

static struct Line {
    uint8_t pin;
    bool high;
    long pulled_ns;

    bool moved()
    {
        bool is_short = pin == shorted && short_from <= calls && calls < short_until;
        assert(!(is_output[pin] && latch[pin])); // it would fight the chip, and with 5 V
        if (is_output[pin] || is_short || (pin == SDA && chip.holds_sda)) {
            pulled_ns = now_ns;
        }
        if (high == (now_ns - pulled_ns >= RISE_NS)) {
            return false;
        }
        high = !high;
        if (drawing) {
            printf("#%ld\n%d%c\n", now_ns, high, pin == SCL ? 'c' : 'd');
        }
        return true;
    }
} scl = {SCL, true, -RISE_NS}, sda = {SDA, true, -RISE_NS};

static void pass(long ns)
{
    for (long end = now_ns + ns; now_ns < end; now_ns += CALL_NS) {
        if (scl.moved()) {
            if (!scl.high) {
                chip.clock_fell();
            } else if (++chip.bits <= 8) {
                chip.byte = chip.byte << 1 | sda.high;
            }
        }
        if (sda.moved() && scl.high) { // a start or a stop
            chip.listening = !sda.high;
            chip.bits = chip.bytes = 0;
        }
    }
}

static void call() { calls++, pass(CALL_NS); }

void pinMode(uint8_t pin, PinMode mode) { is_output[pin] = mode == OUTPUT, call(); }
void digitalWrite(uint8_t pin, PinStatus level) { latch[pin] = level, call(); }
PinStatus digitalRead(uint8_t pin) { return call(), (pin == SCL ? scl : sda).high ? HIGH : LOW; }
void delayMicroseconds(unsigned us) { pass(1000L * us); }
unsigned long micros() { return pass(CALL_NS), now_ns / 1000; }

int main(int argc, char **argv)
{
    latch[SCL] = latch[SDA] = true; // as a bootloader may leave them
    leds_hal_begin();
    if ((drawing = argc == 1)) {
        printf("$timescale 1 ns $end\n$var wire 1 c scl $end\n$var wire 1 d sda $end\n"
               "$enddefinitions $end\n#0\n1c\n1d\n");
        delayMicroseconds(6000);
        assert(leds_hal_i2c_write(0x37, 0x00, 0x15) && !leds_hal_i2c_write(0x21, 0x00, 0x00));
        assert(leds_hal_i2c_write(0x37, 0x01, 0x0F));
        printf("#%ld\n", now_ns + 6000000);
        return 0;
    }
    shorted = strcmp(argv[1], "scl") ? SDA : SCL;
    for (long first = 0; first < 160; first++) {
        long began_ns = now_ns;
        chip.registers[2] = 0x17;
        short_from = calls + first, short_until = short_from + atol(argv[2]);
        bool result = leds_hal_i2c_write(0x37, 0x02, 0x10);
        printf("%d %ld %d ", result, (now_ns - began_ns) / 1000, chip.registers[2] == 0x10);
        short_until = 0;
        delayMicroseconds(500);
        chip.registers[2] = 0x17;
        printf("%d\n", leds_hal_i2c_write(0x37, 0x02, 0x10) && chip.registers[2] == 0x10);
    }
}
