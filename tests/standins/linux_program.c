/* A user of the Linux hooks. Its arguments are a bus, a GPIO chip and the line of each pin.
 * It does what each row of its input says, and prints the result and the hooks' error. */
#define _GNU_SOURCE
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#include "linux.h"

static volatile sig_atomic_t ticks;

static void tick(int number)
{
    ticks += number == SIGALRM;
}

/* How long a delay took under a signal every millisecond, or 0 if none came. */
static long interrupted_delay(uint16_t us)
{
    struct itimerval often = {{0, 1000}, {0, 1000}}, never = {{0, 0}, {0, 0}};
    uint32_t began, took;

    signal(SIGALRM, tick);
    setitimer(ITIMER_REAL, &often, NULL);
    began = leds_hal_now_us();
    leds_hal_delay_us(us);
    took = leds_hal_now_us() - began;
    setitimer(ITIMER_REAL, &never, NULL);
    return ticks ? (long)took : 0;
}

/* Whether a flash of 450 ms succeeded, or -1 if the timer was refused. */
static long flash_cut_after(uint16_t ms)
{
    return leds_hal_cut_after_ms(ms) ? leds_flash(300000, 450) : -1;
}

static long child_that_exits(void)
{
    if (fork() == 0) {
        exit(0);
    }
    return wait(NULL) > 0;
}

int main(int count, char **arguments)
{
    struct leds_line lines[8];
    char word[16];
    unsigned a, b;

    for (int n = 3; n < count; n++) {
        lines[n - 3] = (struct leds_line){(uint8_t)(n - 3), (uint32_t)atoi(arguments[n])};
    }
    if (!leds_hal_begin(arguments[1], arguments[2], lines, (size_t)count - 3)) {
        puts(leds_hal_error());
        return 1;
    }
    while (scanf("%15s %u %u", word, &a, &b) == 3) {
        long result = !strcmp(word, "init")    ? leds_init()
                      : !strcmp(word, "set")   ? leds_set((uint8_t)a, b)
                      : !strcmp(word, "write") ? leds_hal_i2c_write((uint8_t)a, 0, 0)
                      : !strcmp(word, "spot")  ? leds_spot(a)
                      : !strcmp(word, "cut")   ? flash_cut_after((uint16_t)a)
                      : !strcmp(word, "delay") ? interrupted_delay((uint16_t)a)
                      : !strcmp(word, "fork")  ? child_that_exits()
                      : !strcmp(word, "raise") ? raise((int)a) == 0
                                               : -2;
        printf("%ld %s\n", result, leds_hal_error());
        fflush(stdout);
    }
    return 0;
}
