/*
 * Runs an unchanged ELF on simavr's ATmega328P at 16 MHz, and writes some of its pins as a VCD.
 * Every I2C byte is acknowledged and printed. Last it prints the longest time for which interrupts
 * were off, once they had first been on.
 *
 *     run_avr FIRMWARE.elf SECONDS OUT.vcd NAME=D2 [NAME=B0 ...]
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <simavr/avr_ioport.h>
#include <simavr/avr_twi.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

#define HZ 16000000

static avr_t *avr;
static FILE *vcd;

static unsigned long long now_ns(void)
{
    return avr->cycle * 1000 / (HZ / 1000000);
}

static void pin_changed(avr_irq_t *irq, uint32_t level, void *letter)
{
    (void)irq;
    fprintf(vcd, "#%llu\n%d%c\n", now_ns(), (int)(level & 1), (char)(intptr_t)letter);
}

static void i2c_sent(avr_irq_t *irq, uint32_t raw, void *reply)
{
    avr_twi_msg_irq_t message = {.u.v = raw};
    uint8_t what = message.u.twi.msg;

    (void)irq;
    if (what & TWI_COND_START) {
        printf("%.6f i2c 0x%02x", (double)now_ns() / 1e9, message.u.twi.addr >> 1);
    } else if (what & TWI_COND_WRITE) {
        printf(" %02X", message.u.twi.data);
    } else if (what & TWI_COND_STOP) {
        printf("\n");
        return;
    }
    avr_raise_irq(reply, avr_twi_irq_msg(TWI_COND_ACK, message.u.twi.addr, 1));
}

static void do_not_sleep(avr_t *unused, avr_cycle_count_t cycles)
{
    (void)unused;
    (void)cycles;
}

static int watch_pin(char *argument, int letter)
{
    char *where = strchr(argument, '='), port = 0;
    int bit = 0;
    avr_irq_t *irq;

    if (!where || sscanf(where, "=%c%1d", &port, &bit) != 2 || bit > 7
        || !(irq = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(port), bit))) {
        fprintf(stderr, "%s is no pin. Write it like lcd_spif=D2.\n", argument);
        return 0;
    }
    fprintf(vcd, "$var wire 1 %c %.*s $end\n", letter, (int)(where - argument), argument);
    avr_irq_register_notify(irq, pin_changed, (void *)(intptr_t)letter);
    return 1;
}

int main(int argc, char **argv)
{
    static elf_firmware_t firmware;
    int state = cpu_Running;
    unsigned long long enabled_ns = 0, masked_ns = 0;

    if (argc < 5 || elf_read_firmware(argv[1], &firmware) || !(vcd = fopen(argv[3], "w"))) {
        fprintf(stderr, "usage: run_avr FIRMWARE.elf SECONDS OUT.vcd NAME=D2 ...\n");
        return 2;
    }
    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->frequency = HZ;
    avr->sleep = do_not_sleep;
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_OUTPUT), i2c_sent,
                            avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_INPUT));

    fprintf(vcd, "$timescale 1 ns $end\n");
    for (int n = 4; n < argc; n++) {
        if (!watch_pin(argv[n], 'a' + n - 4)) {
            return 2;
        }
    }
    fprintf(vcd, "$enddefinitions $end\n");
    for (double end = atof(argv[2]) * HZ; avr->cycle < end && state != cpu_Done;) {
        if ((state = avr_run(avr)) == cpu_Crashed) {
            fprintf(stderr, "The firmware crashed.\n");
            return 1;
        }
        if (avr->sreg[S_I]) {
            enabled_ns = now_ns();
        } else if (enabled_ns && now_ns() - enabled_ns > masked_ns) {
            masked_ns = now_ns() - enabled_ns;
        }
    }
    printf("interrupts were off for %llu us at most\n", masked_ns / 1000);
    fprintf(vcd, "#%llu\n", now_ns());
    return fclose(vcd) != 0;
}
