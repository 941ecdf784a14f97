/*
 * A camera's light on Linux. The backlight fades up, SIGUSR1 fires the flash, and Ctrl-C ends it.
 *
 *     ledbench firmware --bench linux.toml -o .
 *     cc -O2 -o camera linux_main.c linux.c leds.c -lrt
 */
#define _POSIX_C_SOURCE 200809L
#include <signal.h>
#include <stdio.h>
#include <time.h>

#include "linux.h"

static const struct leds_line LINES[] = {{LEDS_PIN_CAMERA_EN, 17}, {LEDS_PIN_CAMERA_FLEN, 27}};

static void flash(void)
{
    bool fired = leds_hal_cut_after_ms(150) && leds_flash(300000, 100);

    leds_hal_cut_after_ms(0);
    if (!fired) {
        fprintf(stderr, "The flash was refused or cut: error %d. %s\n", leds_error(), leds_hal_error());
    }
}

/* Returns the signal that ended the sleep, or -1. A product would poll() its own files here. */
static int sleep_us(uint32_t us, const sigset_t *signals)
{
    struct timespec time = {(time_t)(us / 1000000), (long)(us % 1000000) * 1000};

    return sigtimedwait(signals, NULL, us == LEDS_FOREVER ? NULL : &time);
}

int main(void)
{
    sigset_t signals;
    int woken_by = -1;
    bool ok;

    /* These wait for the sleep, so that none can end the program in the middle of a flash. */
    sigemptyset(&signals);
    sigaddset(&signals, SIGUSR1);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    sigprocmask(SIG_BLOCK, &signals, NULL);

    if (!leds_hal_begin("/dev/i2c-1", "/dev/gpiochip0", LINES, sizeof LINES / sizeof *LINES)) {
        fprintf(stderr, "%s\n", leds_hal_error());
        return 1;
    }
    ok = leds_init() && leds_fade_to(LEDS_BANK_CAMERA_MAIN, 12000, 400);
    while (ok && woken_by != SIGINT && woken_by != SIGTERM) {
        /* Poll before any other call, so that the driver knows how long it slept. */
        ok = leds_poll(leds_hal_now_us()) != LEDS_FAILED;
        if (ok && woken_by == SIGUSR1) {
            flash();
        }
        woken_by = ok ? sleep_us(leds_idle_us(), &signals) : -1;
    }
    if (!leds_off() || !ok) {
        fprintf(stderr, "The driver failed: error %d. %s\n", leds_error(), leds_hal_error());
        return 1;
    }
    return 0;
}
