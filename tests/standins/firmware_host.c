/* The five hooks on a virtual clock, with interrupts. Commands come in, and a log goes out. */
#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "leds.h"
#include "plays.h" /* the test's list of the leds_play_ functions */

static unsigned long long now, next_interrupt, locked_at;
static unsigned long period_us, interrupt_us, percent = 100, i2c_us = 300;
static long fail_after = -1, failures;
static bool locked;

static void pass(unsigned long long us)
{
    unsigned long long end = now + us;
    while (period_us && !locked && next_interrupt <= end) {
        end += interrupt_us;
        next_interrupt += period_us;
    }
    now = end;
}

void leds_hal_pin(uint8_t pin, bool high)
{
    assert(pin + 1 <= LEDS_NUM_PINS);
    pass(0);
    printf("pin %llu %d %d\n", now, pin, high);
}

void leds_hal_delay_us(uint16_t us)
{
    assert(us <= 10000);
    pass(us * percent / 100);
}

void leds_hal_lock(void)
{
    assert(!locked);
    locked = true;
    locked_at = now;
}

void leds_hal_unlock(void)
{
    assert(locked);
    locked = false;
    printf("masked %llu %llu\n", now, now - locked_at);
    pass(0);
}

bool leds_hal_i2c_write(uint8_t address, uint8_t reg, uint8_t value)
{
    bool ok = !(fail_after == 0 && failures-- > 0);
    assert(!locked);
    fail_after -= fail_after > 0;
    pass(i2c_us);
    printf("i2c %llu %d %d %d %d\n", now, address, reg, value, ok);
    return ok;
}

static bool play_by_polling(long sequence, long loop_us)
{
#ifdef HAS_SEQUENCES
    leds_status status = LEDS_FAILED;
    if (leds_start((uint8_t)sequence)) {
        do {
            unsigned long long began = now;
            status = leds_poll((uint32_t)(now - 100000)); /* which wraps early on */
            if (now > began) {
                printf("call %llu %llu\n", now, now - began);
            }
            assert(status != LEDS_PLAYING || !(leds_start(0) || plays[0]()));
            pass((unsigned long long)loop_us);
        } while (status == LEDS_PLAYING);
    }
    return status == LEDS_DONE;
#else
    return sequence + loop_us < 0;
#endif
}

int main(void)
{
    char word[16];
    long a, b, c;
    while (scanf("%15s %ld %ld %ld", word, &a, &b, &c) == 4) {
        bool ok = true;
        if (!strcmp(word, "init")) {
            ok = leds_init();
        } else if (!strcmp(word, "write")) {
            ok = leds_write((uint8_t)a, (uint8_t)b, (uint8_t)c);
        } else if (!strcmp(word, "play")) {
            ok = plays[a]();
        } else if (!strcmp(word, "poll")) {
            ok = play_by_polling(a, b);
        } else if (!strcmp(word, "interrupt")) {
            period_us = (unsigned long)a, interrupt_us = (unsigned long)b, next_interrupt = now;
        } else if (!strcmp(word, "slow")) {
            percent = (unsigned long)a, i2c_us = (unsigned long)b;
        } else {
            assert(!strcmp(word, "fail"));
            fail_after = a, failures = b;
        }
        assert(!locked);
        printf("done %llu %d\n", now, ok);
    }
    return 0;
}
