/*
 * The five hooks for an STM32 with its HAL. This file has not been compiled.
 *
 * In CubeMX, label two push-pull outputs LCD_SPIF and CAMERA_FLEN and start them low. Set I2C1 to
 * 100 kHz, and let TIM3 count at 1 MHz with a period of 65535. Every STM32 has such a timer, but
 * not every one has DWT->CYCCNT.
 */
#include "leds.h"
#include "main.h"

extern I2C_HandleTypeDef hi2c1;
extern TIM_HandleTypeDef htim3;

static uint32_t primask_before_lock;

/* Call this before leds_init(). */
void leds_hal_begin(void)
{
    HAL_TIM_Base_Start(&htim3);
}

static uint16_t now_us(void)
{
    return (uint16_t)__HAL_TIM_GET_COUNTER(&htim3);
}

void leds_hal_pin(uint8_t pin, bool high)
{
    GPIO_PinState level = high ? GPIO_PIN_SET : GPIO_PIN_RESET;

    if (pin == LEDS_PIN_LCD_SPIF) {
        HAL_GPIO_WritePin(LCD_SPIF_GPIO_Port, LCD_SPIF_Pin, level);
    } else {
        HAL_GPIO_WritePin(CAMERA_FLEN_GPIO_Port, CAMERA_FLEN_Pin, level);
    }
}

void leds_hal_delay_us(uint16_t us)
{
    uint16_t start = now_us();

    while ((uint16_t)(now_us() - start) <= us) { /* one more, as the first tick may come at once */
    }
}

void leds_hal_lock(void)
{
    uint32_t primask = __get_PRIMASK();

    __disable_irq();
    primask_before_lock = primask;
}

void leds_hal_unlock(void)
{
    __set_PRIMASK(primask_before_lock);
}

bool leds_hal_i2c_write(uint8_t address, uint8_t reg, uint8_t value)
{
    uint8_t bytes[] = {reg, value};
    uint16_t start = now_us();

    /* The HAL would wait 25 ms for a busy bus, whatever its timeout. */
    while (__HAL_I2C_GET_FLAG(&hi2c1, I2C_FLAG_BUSY)) {
        if ((uint16_t)(now_us() - start) > 1000) {
            return false;
        }
    }
    return HAL_I2C_Master_Transmit(&hi2c1, (uint16_t)(address << 1), bytes, 2, 3) == HAL_OK;
}
