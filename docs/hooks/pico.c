/* The five hooks for a Raspberry Pi Pico with its SDK. This file has not been compiled. */
#include "hardware/i2c.h"
#include "hardware/sync.h"
#include "leds.h"
#include "pico/stdlib.h"

#define SDA_GPIO 4
#define SCL_GPIO 5

static const uint GPIOS[LEDS_NUM_PINS] = {[LEDS_PIN_LCD_SPIF] = 2, [LEDS_PIN_CAMERA_FLEN] = 3};
static uint32_t state_before_lock;

/* Call this before leds_init(). Every pin begins low: FLEN is off, and the chips are shut down. */
void leds_hal_begin(void)
{
    for (uint pin = 0; pin < LEDS_NUM_PINS; pin++) {
        gpio_init(GPIOS[pin]);
        gpio_set_dir(GPIOS[pin], GPIO_OUT);
    }
    i2c_init(i2c0, 100 * 1000);
    gpio_set_function(SDA_GPIO, GPIO_FUNC_I2C);
    gpio_set_function(SCL_GPIO, GPIO_FUNC_I2C);
}

void leds_hal_pin(uint8_t pin, bool high)
{
    gpio_put(GPIOS[pin], high);
}

void leds_hal_delay_us(uint16_t us)
{
    busy_wait_us_32(us + 1u); /* one more, as the first tick may come at once */
}

void leds_hal_lock(void)
{
    state_before_lock = save_and_disable_interrupts();
}

void leds_hal_unlock(void)
{
    restore_interrupts(state_before_lock);
}

bool leds_hal_i2c_write(uint8_t address, uint8_t reg, uint8_t value)
{
    const uint8_t bytes[] = {reg, value};

    /* It returns the bytes that were acknowledged, or a negative error. */
    return i2c_write_timeout_us(i2c0, address, bytes, 2, false, 3000) == 2;
}
