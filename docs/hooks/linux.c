/* The hooks for I2C chips on Linux 5.10 or later. It needs no edits: see linux_main.c. */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

#include "linux.h"

/*
 * leds_hal_lock() and leds_hal_unlock() are missing on purpose, so that a driver with a SemPulse
 * chip does not link. Do not add empty ones. GNU ld prints this reason with its error.
 */
__asm__(".pushsection .gnu.warning.leds_hal_lock\n"
        ".string \"a SemPulse chip cannot be driven from Linux user space, which cannot mask "
        "interrupts or pre-emption. A stall inside a train becomes a hold, and another register is "
        "written. Drive that chip from a microcontroller, and take it out of this bench file.\"\n"
        ".popsection");

void leds_flash_cut(void) __attribute__((weak)); /* NULL if the driver has none */

#ifndef sigev_notify_thread_id /* which older glibc lacks */
#define sigev_notify_thread_id _sigev_un._tid
#endif

#define ALL_PINS ((UINT64_C(1) << LEDS_NUM_PINS) - 1)

static int bus = -1, pins = -1;
static pid_t owner;
static timer_t cut_timer;
static volatile sig_atomic_t pin_errno;
static char message[256];

static bool fail(const char *what, const char *remedy)
{
    snprintf(message, sizeof message, "%s: %s. %s", what, strerror(errno), remedy);
    return false;
}

const char *leds_hal_error(void)
{
    return message;
}

/* One system call and no lock, so a signal handler may use it. */
static void drive(uint64_t mask, bool high)
{
    struct gpio_v2_line_values values = {.bits = high ? mask : 0, .mask = mask};
    int saved = errno;

    if (ioctl(pins, GPIO_V2_LINE_SET_VALUES_IOCTL, &values) < 0) {
        pin_errno = errno;
    }
    errno = saved;
}

void leds_hal_pin(uint8_t pin, bool high)
{
    drive(UINT64_C(1) << pin, high);
}

/* An SMBus byte write is the same two bytes, and adapters that have no I2C_RDWR take it too. */
bool leds_hal_i2c_write(uint8_t address, uint8_t reg, uint8_t value)
{
    union i2c_smbus_data data = {.byte = value};
    struct i2c_smbus_ioctl_data request = {I2C_SMBUS_WRITE, reg, I2C_SMBUS_BYTE_DATA, &data};
    char what[32];

    snprintf(what, sizeof what, "I2C address 0x%02X", address);
    if (ioctl(bus, I2C_SLAVE, (unsigned long)address) < 0) {
        return fail(what, "Unbind the kernel driver that has it.");
    }
    if (ioctl(bus, I2C_SMBUS, &request) < 0) {
        return fail(what, "Check the bus, the chip's supply and EN.");
    }
    /* The pin hook cannot report a failure, so this does. The write went, as it may end a flash. */
    if (pin_errno) {
        errno = pin_errno;
        return fail("A GPIO line", "Check the GPIO chip, and start the program again.");
    }
    return true;
}

uint32_t leds_hal_now_us(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * 1000000u + (uint32_t)(now.tv_nsec / 1000);
}

void leds_hal_delay_us(uint16_t us)
{
    struct timespec end;

    clock_gettime(CLOCK_MONOTONIC, &end);
    end.tv_nsec += us * 1000L;
    end.tv_sec += end.tv_nsec / 1000000000;
    end.tv_nsec %= 1000000000;
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &end, NULL) == EINTR) {
    }
}

/* Some kernels go on driving a line after its program has gone. */
static void lower_pins(void)
{
    if (getpid() == owner) { /* and not a forked child */
        drive(ALL_PINS, false);
    }
}

static void on_fatal_signal(int number)
{
    lower_pins();
    signal(number, SIG_DFL);
    raise(number);
}

static void handle_if_default(int number, void (*handler)(int))
{
    struct sigaction action;

    if (sigaction(number, NULL, &action) == 0 && action.sa_handler == SIG_DFL) {
        signal(number, handler);
    }
}

static bool take_pins(const char *path, const struct leds_line *lines, size_t count)
{
    static const int FATAL[] = {SIGHUP, SIGINT,  SIGQUIT, SIGILL,  SIGTRAP, SIGABRT, SIGBUS, SIGFPE,
                                SIGSEGV, SIGUSR1, SIGUSR2, SIGPIPE, SIGALRM, SIGTERM, SIGXCPU};
    /* Outputs begin low. The pull-down is for a kernel that makes them inputs when we die. */
    struct gpio_v2_line_request request = {
        .consumer = "leds",
        .config.flags = GPIO_V2_LINE_FLAG_OUTPUT | GPIO_V2_LINE_FLAG_BIAS_PULL_DOWN,
        .num_lines = LEDS_NUM_PINS,
    };
    uint64_t given = 0;
    int chip;

    for (size_t n = 0; n < count && lines[n].pin < GPIO_V2_LINES_MAX; n++) {
        request.offsets[lines[n].pin] = lines[n].offset;
        given |= UINT64_C(1) << lines[n].pin;
    }
    if (count != LEDS_NUM_PINS || given != ALL_PINS) {
        errno = EINVAL;
        return fail("The table of lines", "List each LEDS_PIN_ of leds.h once.");
    }
    if (count == 0) {
        return true;
    }
    if ((chip = open(path, O_RDWR | O_CLOEXEC)) < 0) {
        return fail(path, "Find the chip with gpiodetect, and join the group that owns it.");
    }
    if (ioctl(chip, GPIO_V2_GET_LINE_IOCTL, &request) < 0) {
        fail(path, "Each pin needs a free line of its own: see gpioinfo.");
        close(chip);
        return false;
    }
    close(chip);
    pins = request.fd;
    owner = getpid();
    atexit(lower_pins);
    for (size_t n = 0; n < sizeof FATAL / sizeof *FATAL; n++) {
        handle_if_default(FATAL[n], on_fatal_signal);
    }
    return true;
}

static void on_cut_timer(int number)
{
    (void)number;
    leds_flash_cut();
}

/* The signal goes to this thread alone, so that it interrupts the driver and never runs beside it. */
static bool make_cut_timer(void)
{
    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = SIGRTMIN};

    event.sigev_notify_thread_id = gettid();
    signal(SIGRTMIN, on_cut_timer);
    handle_if_default(SIGTSTP, SIG_IGN); /* Ctrl-Z would hold a flash lit */
    return timer_create(CLOCK_MONOTONIC, &event, &cut_timer) == 0 ||
           fail("The flash's timer", "Raise the limit on pending signals, ulimit -i.");
}

bool leds_hal_cut_after_ms(uint16_t ms)
{
    struct itimerspec once = {.it_value = {ms / 1000, ms % 1000 * 1000000L}};

    return leds_flash_cut && timer_settime(cut_timer, 0, &once, NULL) == 0;
}

bool leds_hal_begin(const char *bus_path, const char *gpio_path, const struct leds_line *lines,
                    size_t count)
{
    unsigned long functions;

    /* The pins come first, so that FLEN is low even if the bus is missing. */
    if (!take_pins(gpio_path, lines, count)) {
        return false;
    }
    if ((bus = open(bus_path, O_RDWR | O_CLOEXEC)) < 0) {
        return fail(bus_path, "Enable the bus, load i2c-dev, and join the group that owns it.");
    }
    errno = EOPNOTSUPP;
    if (ioctl(bus, I2C_FUNCS, &functions) < 0 || !(functions & I2C_FUNC_SMBUS_WRITE_BYTE_DATA)) {
        return fail(bus_path, "Name an I2C bus that can write a register: see i2cdetect -l.");
    }
    return !leds_flash_cut || make_cut_timer();
}
