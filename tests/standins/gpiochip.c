/* A Linux GPIO character device for the real gpiod, loaded with LD_PRELOAD.
 * The chip is any link to /dev/full. Each level that is set goes to $GPIO_LOG with its time.
 * $GPIO_BUSY names a line that is in use, and $GPIO_STALL the one write that is 900 us late.
 * $GPIO_SIGTERM names the write at which the process gets that signal.
 * Real-time priority is refused, as it is to a user who is not root.
 *
 * With $GPIO_CALM set, the clock hides this computer's own stalls, from a write until the process
 * next sleeps. A test then meets only the stall that it asked for, however busy the computer is.
 *
 * With the label pinctrl-rp1, the pins are behind a link that sleeps when it is idle, as on a Pi 5.
 * A write returns at once, waits for the link, and lands 200 ns or more after the one before it.
 * A read returns once they have all landed. The link's own times are random, and not measured. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <sched.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/select.h>
#include <time.h>
#include <unistd.h>

static struct gpio_v2_line_request taken;
static int log_fd = -1;
static long writes;
static __u64 levels;
static long long link_used_ns;
static long long shown_ns, hidden_ns;
static int hiding;

static long setting(const char *name)
{
    return getenv(name) ? atol(getenv(name)) : -1;
}

int clock_gettime(clockid_t clock, struct timespec *t)
{
    static int (*next)(clockid_t, struct timespec *);
    if (!next)
        next = dlsym(RTLD_NEXT, "clock_gettime");
    int result = next(clock, t);
    if (clock != CLOCK_MONOTONIC)
        return result;
    long long real_ns = t->tv_sec * 1000000000LL + t->tv_nsec;
    if (!hiding)
        hidden_ns = 0;
    else if (real_ns - hidden_ns > shown_ns + 10000) /* two readings are 10 us apart at most */
        hidden_ns = real_ns - shown_ns - 10000;
    shown_ns = real_ns - hidden_ns;
    *t = (struct timespec){shown_ns / 1000000000, shown_ns % 1000000000};
    return result;
}

int clock_nanosleep(clockid_t clock, int flags, const struct timespec *t, struct timespec *left)
{
    __typeof__(clock_nanosleep) *next = dlsym(RTLD_NEXT, "clock_nanosleep");
    hiding = 0;
    return next(clock, flags, t, left);
}

int select(int count, fd_set *reads, fd_set *writes, fd_set *errors, struct timeval *timeout)
{
    __typeof__(select) *next = dlsym(RTLD_NEXT, "select");
    hiding = 0;
    return next(count, reads, writes, errors, timeout);
}

static long long now_ns(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec * 1000000000LL + t.tv_nsec;
}

/* When an access that is made now reaches the pins. */
static long long arrival_ns(void)
{
    long long t = now_ns();
    if (strcmp(getenv("GPIO_LABEL"), "pinctrl-rp1"))
        return t;
    if (t - link_used_ns > 10000 + rand() % 90000) /* asleep after 10 to 100 us */
        t += 1000 + rand() % 39000;                /* and awake in 1 to 40 us */
    return link_used_ns = t > link_used_ns + 200 ? t : link_used_ns + 200;
}

static void drive(__u64 mask, __u64 bits)
{
    if (log_fd < 0)
        log_fd = open(getenv("GPIO_LOG"), O_WRONLY | O_APPEND | O_CREAT, 0600);
    long long t = arrival_ns();
    levels = (levels & ~mask) | (bits & mask);
    for (unsigned n = 0; n < taken.num_lines; n++)
        if (mask >> n & 1)
            dprintf(log_fd, "%lld.%09lld %u %d\n", t / 1000000000, t % 1000000000, taken.offsets[n],
                    (int)(bits >> n & 1));
}

int sched_setscheduler(pid_t pid, int policy, const struct sched_param *parameters)
{
    errno = EPERM;
    return -1;
}

char *realpath(const char *path, char *resolved)
{
    char *(*next)(const char *, char *) = dlsym(RTLD_NEXT, "realpath");
    if (path && !strcmp(path, "/sys/dev/char/1:7/subsystem"))
        return resolved ? strcpy(resolved, "/sys/bus/gpio") : strdup("/sys/bus/gpio");
    return next(path, resolved);
}

int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *data = va_arg(arguments, void *);
    va_end(arguments);
    request &= 0xFFFFFFFF; /* some callers pass it as a signed int */

    if (request == GPIO_GET_CHIPINFO_IOCTL) {
        struct gpiochip_info *chip = data;
        strcpy(chip->name, "gpiochip0");
        strcpy(chip->label, getenv("GPIO_LABEL"));
        chip->lines = 54;
    } else if (request == GPIO_V2_GET_LINEINFO_IOCTL) {
        struct gpio_v2_line_info *line = data;
        line->flags = GPIO_V2_LINE_FLAG_INPUT;
        if (line->offset == setting("GPIO_BUSY")) {
            line->flags |= GPIO_V2_LINE_FLAG_USED;
            strcpy(line->consumer, "w1-gpio");
        }
    } else if (request == GPIO_V2_GET_LINE_IOCTL) {
        struct gpio_v2_line_request *lines = data;
        __u64 bits = 0;
        lines->fd = open("/dev/full", O_RDONLY | O_CLOEXEC);
        taken = *lines;
        for (unsigned n = 0; n < taken.config.num_attrs; n++)
            if (taken.config.attrs[n].attr.id == GPIO_V2_LINE_ATTR_ID_OUTPUT_VALUES)
                bits = taken.config.attrs[n].attr.values;
        drive(~0ULL, bits);
    } else if (request == GPIO_V2_LINE_SET_VALUES_IOCTL) {
        struct gpio_v2_line_values *values = data;
        if (++writes == setting("GPIO_STALL"))
            clock_nanosleep(CLOCK_MONOTONIC, 0, &(struct timespec){0, 900000}, NULL);
        now_ns(); /* so that the time asleep is shown */
        hiding = getenv("GPIO_CALM") != NULL;
        if (writes == setting("GPIO_SIGTERM"))
            kill(getpid(), SIGTERM);
        drive(values->mask, values->bits);
    } else if (request == GPIO_V2_LINE_GET_VALUES_IOCTL) {
        struct gpio_v2_line_values *values = data;
        for (long long t = arrival_ns(); now_ns() < t;)
            ;
        values->bits = levels & values->mask;
    } else {
        int (*next)(int, unsigned long, void *) = dlsym(RTLD_NEXT, "ioctl");
        return next(fd, request, data);
    }
    return 0;
}
