/*
 * The five hooks on a virtual clock, with interrupts, pre-emption and a bus that fails. Commands
 * come in, and a log goes out.
 */
#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "leds.h"
#include "plays.h" /* the test's list of the leds_play_ functions */

typedef unsigned long long micros;

static micros now, next_interrupt, locked_at, outage_begins, outage_ends;
static micros period_us, interrupt_us, percent = 100, i2c_us = 300, failure_us, stall_us;
static long fail_after = -1, failures, stall_after = -1, reset_after = -1, reset_chip;
static long writes; /* a SemPulse write is one lock */
static micros clock_ahead = -100000ull /* so it wraps early on */, clock_period = 1ull << 32, cut_at;
static bool locked, failures_land;

static void pass(micros us)
{
    micros end = now + us;
    while (period_us && !locked && next_interrupt <= end) {
        end += interrupt_us;
        next_interrupt += period_us;
    }
#ifdef HAS_CUT
    if (cut_at && cut_at <= end && !locked) {
        now = cut_at > now ? cut_at : now;
        cut_at = 0;
        leds_flash_cut();
    }
#endif
    now = end;
}

/* Before each hook. What falls due while interrupts are masked waits until they are not. */
static void disturb(void)
{
    stall_after -= stall_after > 0;
    reset_after -= reset_after > 0;
    if (stall_after == 0 && !locked) {
        stall_after = -1;
        printf("stalled %llu %llu\n", now, stall_us);
        pass(stall_us);
    }
    if (reset_after == 0 && !locked) {
        reset_after = -1;
        printf("reset %llu %ld\n", now, reset_chip);
    }
}

void leds_hal_pin(uint8_t pin, bool high)
{
    assert(pin + 1 <= LEDS_NUM_PINS);
    disturb();
    pass(0);
    printf("pin %llu %d %d\n", now, pin, high);
}

void leds_hal_delay_us(uint16_t us)
{
    assert(us > 0 && us <= (locked ? 499 : 10000));
    disturb();
    pass(us * percent / 100);
}

void leds_hal_lock(void)
{
    assert(!locked);
    disturb();
    locked = true;
    locked_at = now;
    writes++;
}

void leds_hal_unlock(void)
{
    assert(locked);
    locked = false;
    printf("masked %llu %llu\n", now, now - locked_at);
    disturb();
    pass(0);
}

bool leds_hal_i2c_write(uint8_t address, uint8_t reg, uint8_t value)
{
    bool ok = !(fail_after == 0 && failures-- > 0);
    assert(!locked);
    disturb();
    ok = ok && !(now >= outage_begins && now < outage_ends);
    fail_after -= fail_after > 0;
    writes++;
    pass(ok || !failure_us ? i2c_us : failure_us);
    printf("i2c %llu %d %d %d %d %d\n", now, address, reg, value, ok, ok || failures_land);
    return ok;
}

static leds_status poll_once(micros loop_us)
{
    micros began = now;
    leds_status status;
    writes = 0;
    status = leds_poll((uint32_t)((now + clock_ahead) % clock_period));
    if (now > began) {
        printf("call %llu %llu\n", now, now - began);
    }
    if (writes) {
        printf("sent %llu %ld\n", now, writes);
    }
    pass(loop_us);
    return status;
}

/* Polls until nothing plays, or for at most this long. */
static leds_status poll_for(micros us, micros loop_us)
{
    leds_status status;
    micros end = now + us;
    do {
        status = poll_once(loop_us);
    } while (status == LEDS_PLAYING && now < end);
    return status;
}

/* Polls for this long whatever happens, as a main loop does. Counts each LEDS_FAILED. */
static int loop_for(micros us, micros loop_us)
{
    int failed = 0;
    for (micros end = now + us; now < end;) {
        failed += poll_once(loop_us) == LEDS_FAILED;
    }
    return failed;
}

/* Polls until this moment. With no loop time, it sleeps for as long as the driver says. */
static int polls_until(micros end, micros loop_us)
{
    int polls = 0;
    for (; now < end; polls++) {
        micros us = (poll_once(0), loop_us ? loop_us : leds_idle_us() + 20ull);
        pass(now + us < end ? us : end > now ? end - now : 0);
    }
    poll_once(0);
    return polls;
}

static int call(const char *word, long a, long b, long c)
{
    if (!strcmp(word, "init")) {
        return leds_init();
    } else if (!strcmp(word, "write")) {
        return leds_write((uint8_t)a, (uint8_t)b, (uint8_t)c);
    } else if (!strcmp(word, "play")) {
        return plays[a]();
#ifdef HAS_FLASH
    } else if (!strcmp(word, "flash_off")) {
        return leds_flash_off();
#endif
#ifdef HAS_SEQUENCES
    } else if (!strcmp(word, "start")) {
        return leds_start((uint8_t)a);
    } else if (!strcmp(word, "poll")) {
        return leds_start((uint8_t)a) && poll_for(1ull << 60, (micros)b) == LEDS_DONE;
#endif
    } else if (!strcmp(word, "poll_for")) {
        return (int)poll_for((micros)a, (micros)b);
    } else if (!strcmp(word, "loop_for")) {
        return loop_for((micros)a, (micros)b);
    } else if (!strcmp(word, "until")) {
        return polls_until((micros)a, (micros)b);
    } else if (!strcmp(word, "idle")) {
        return (int)leds_idle_us();
    } else if (!strcmp(word, "flash")) {
        return leds_flash((uint32_t)a, (uint16_t)b);
    } else if (!strcmp(word, "spot")) {
        return leds_spot((uint32_t)a);
    } else if (!strcmp(word, "rail")) {
        return leds_rail((uint8_t)a, (uint16_t)b);
    } else if (!strcmp(word, "level")) {
        return (int)leds_level((uint8_t)a);
    } else if (!strcmp(word, "error")) {
        return leds_error();
    } else if (!strcmp(word, "cut")) {
        cut_at = now + (micros)a;
    } else if (!strcmp(word, "clock")) { /* moves it, and with a period makes it wrap there */
        clock_ahead += (micros)a, clock_period = b ? (micros)b : clock_period;
    } else if (!strcmp(word, "set")) {
        return leds_set((uint8_t)a, (uint32_t)b);
    } else if (!strcmp(word, "fade_to")) {
        return leds_fade_to((uint8_t)a, (uint32_t)b, (uint32_t)c);
    } else if (!strcmp(word, "ua")) {
        return (int)leds_ua((uint8_t)a, (uint8_t)b);
    } else if (!strcmp(word, "colour")) {
        return leds_colour((uint8_t)a, (uint32_t)b);
    } else if (!strcmp(word, "pattern")) {
        return leds_pattern((uint8_t)a);
    } else if (!strcmp(word, "stop")) {
        return leds_stop((uint8_t)a);
    } else if (!strcmp(word, "busy")) {
        return leds_busy((uint8_t)a);
    } else if (!strcmp(word, "off")) {
        return leds_off();
    } else if (!strcmp(word, "resend")) {
        return leds_resend((uint8_t)a);
    } else if (!strcmp(word, "sleep")) {
        pass((micros)a);
    } else if (!strcmp(word, "interrupt")) {
        period_us = (micros)a, interrupt_us = (micros)b, next_interrupt = now;
    } else if (!strcmp(word, "slow")) {
        percent = (micros)a, i2c_us = (micros)b;
    } else if (!strcmp(word, "stall")) {
        stall_after = a, stall_us = (micros)b;
    } else if (!strcmp(word, "reset")) {
        reset_after = a, reset_chip = b;
        disturb();
    } else if (!strcmp(word, "outage")) {
        outage_begins = now + (micros)a, outage_ends = outage_begins + (micros)b;
    } else if (!strcmp(word, "failures")) {
        failure_us = (micros)a, failures_land = b != 0;
    } else {
        assert(!strcmp(word, "fail"));
        fail_after = a, failures = b;
    }
    return true;
}

int main(void)
{
    char word[16];
    long a, b, c;
    while (scanf("%15s %li %li %li", word, &a, &b, &c) == 4) {
        int result = call(word, a, b, c);
        assert(!locked);
        printf("done %llu %d\n", now, result);
    }
    return 0;
}
