/* What linux.c offers besides the hooks. Use it and the driver from one thread. */
#ifndef LEDS_LINUX_H
#define LEDS_LINUX_H

#include <stddef.h>

#include "leds.h"

#ifdef __cplusplus
extern "C" {
#endif

struct leds_line {
    uint8_t pin;     /* a LEDS_PIN_ */
    uint32_t offset; /* its line on the GPIO chip, as gpioinfo lists it */
};

/*
 * Call this once, before leds_init(), and go no further if it fails. It takes a line for every pin,
 * driven low, or NULL, NULL, 0 for a board with no pins. It also takes SIGRTMIN, and those signals
 * that end the program and have no handler yet. With a flash that can be cut, Ctrl-Z is ignored.
 */
bool leds_hal_begin(const char *bus_path, const char *gpio_path, const struct leds_line *lines,
                    size_t count);

/* Why leds_hal_begin() or the last bad write failed, or "" if none has. */
const char *leds_hal_error(void);

/* The clock for leds_poll(). */
uint32_t leds_hal_now_us(void);

/*
 * Has a timer's signal call leds_flash_cut() after this long, or with 0 stops that timer. It ends a
 * flash whose delays run long, but cannot act while the thread is stopped, kept from the processor
 * or inside an I2C write. Returns false if the board has neither FLEN nor EN to cut it by.
 */
bool leds_hal_cut_after_ms(uint16_t ms);

#ifdef __cplusplus
}
#endif

#endif
