/*
 * Runs an unchanged ELF on simavr's ATmega328P at 16 MHz, and writes some of its pins as a VCD.
 * Every I2C byte is acknowledged, printed, and drawn on `scl` and `sda`. Last it prints how long
 * the processor was awake, and the longest time for which interrupts were off after first being on.
 *
 *     run_avr FIRMWARE.elf SECONDS OUT.vcd [NAME=D2 ...] [D4=0@0.5 ...] [A0=2.5@1.2 ...]
 *
 * An argument with an @ drives an input from that second on: a port's pin to 0 or 1, or a channel
 * of the ADC to some volts. The supply and the ADC's reference are 5 V.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_twi.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

#define HZ 16000000
#define SUPPLY_MV 5000
#define TWBR 0xB8
#define TWSR 0xB9

typedef struct {
    char port; /* 'A' is the ADC, since this processor has no port A */
    int bit;
    double value, seconds;
} input_t;

static avr_t *avr;
static FILE *vcd, *changes; /* the header is written last, when it is known whether I2C was used */
static unsigned long long enabled_ns, asleep_cycles;
static int has_i2c;

static unsigned long long now_ns(void)
{
    return avr->cycle * 1000 / (HZ / 1000000);
}

static void pin_changed(avr_irq_t *irq, uint32_t level, void *letter)
{
    (void)irq;
    fprintf(changes, "#%llu\n%d%c\n", now_ns(), (int)(level & 1), (char)(intptr_t)letter);
}

/*
 * Sets SCL ('C') or SDA ('D'), and lets some fifths of a bit pass. simavr's own bus ignores the bit
 * rate and is far too quick, so the processor stands still for the time that a real one would take.
 */
static void i2c_draw(char line, int level, int fifths)
{
    unsigned bit_cycles = 16 + (2u * avr->data[TWBR] << 2 * (avr->data[TWSR] & 3));
    unsigned long long began_ns = now_ns();

    fprintf(changes, "#%llu\n%d%c\n", began_ns, level, line);
    avr->cycle += bit_cycles * fifths / 5;
    enabled_ns += enabled_ns ? now_ns() - began_ns : 0;
    has_i2c = 1;
}

static void i2c_draw_byte(uint8_t byte, int acknowledged)
{
    for (int bit = 8; bit >= 0; bit--) {
        i2c_draw('D', bit ? byte >> (bit - 1) & 1 : !acknowledged, 2);
        i2c_draw('C', 1, 2);
        i2c_draw('C', 0, 1);
    }
}

/* SDA falls while SCL is high for a START, and rises for a STOP. */
static void i2c_draw_condition(int stop)
{
    i2c_draw('D', !stop, 2);
    i2c_draw('C', 1, 3);
    i2c_draw('D', stop, 3);
    i2c_draw('C', stop, 1);
}

/* Each address is a plain file of registers, so a read gives what was written. */
static void i2c_sent(avr_irq_t *irq, uint32_t raw, void *reply)
{
    static uint8_t registers[128][256], pointer, bytes;
    avr_twi_msg_irq_t message = {.u.v = raw};
    uint8_t what = message.u.twi.msg, address = message.u.twi.addr, data = message.u.twi.data;

    (void)irq;
    if (what & TWI_COND_STOP) {
        printf("\n");
        i2c_draw_condition(1);
        return;
    }
    if (what & TWI_COND_START) {
        printf("%.6f i2c 0x%02x", (double)now_ns() / 1e9, address >> 1);
        i2c_draw_condition(0);
        i2c_draw_byte(address, 1);
        bytes = 0;
    } else if (what & TWI_COND_READ) {
        data = registers[address >> 1][pointer++];
        i2c_draw_byte(data, what & TWI_COND_ACK);
        avr_raise_irq(reply, avr_twi_irq_msg(TWI_COND_READ, address, data));
        return;
    } else if (what & TWI_COND_WRITE) {
        printf(" %02X", data);
        i2c_draw_byte(data, 1);
        *(bytes++ ? &registers[address >> 1][pointer++] : &pointer) = data;
    }
    avr_raise_irq(reply, avr_twi_irq_msg(TWI_COND_ACK, address, 1));
}

/* simavr would wait in real time here. Afterwards it skips these cycles and one more. */
static void count_sleep(avr_t *unused, avr_cycle_count_t cycles)
{
    (void)unused;
    asleep_cycles += cycles + 1;
}

static avr_cycle_count_t do_nothing(avr_t *unused, avr_cycle_count_t when, void *parameter)
{
    (void)unused, (void)when, (void)parameter;
    return 0;
}

/* Asleep, simavr skips to its next timer, so it would pass an input or the end without this one. */
static void stop_skipping_at(double seconds)
{
    if (seconds * HZ > avr->cycle) {
        avr_cycle_timer_register(avr, seconds * HZ - avr->cycle, do_nothing, NULL);
    }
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

static int read_input(const char *argument, input_t *input)
{
    int end = 0;

    sscanf(argument, "%c%1d=%lf@%lf%n", &input->port, &input->bit, &input->value, &input->seconds,
           &end);
    if (end && !argument[end] && input->bit <= 7 && input->seconds >= 0
        && (input->port == 'A'
                ? input->value >= 0 && input->value * 1000 <= SUPPLY_MV
                : strchr("BCD", input->port) && (input->value == 0 || input->value == 1))) {
        return 1;
    }
    fprintf(stderr, "%s is no input. Write it like D4=0@0.5, or A0=2.5@1.2 for up to 5 V.\n",
            argument);
    return 0;
}

static void drive(const input_t *input)
{
    static avr_ioport_external_t ports[3];
    avr_ioport_external_t *port;
    int high = input->value != 0;

    if (input->port == 'A') {
        avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0 + input->bit),
                      (uint32_t)(input->value * 1000 + 0.5));
        return;
    }
    /* Without this, the next write to the port would let the pin's pull-up win. */
    port = &ports[input->port - 'B'];
    port->name = input->port;
    port->mask |= 1 << input->bit;
    port->value = (port->value & ~(1 << input->bit)) | high << input->bit;
    avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL(input->port), port);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(input->port), input->bit), high);
}

static int earlier(const void *a, const void *b)
{
    double first = ((const input_t *)a)->seconds, second = ((const input_t *)b)->seconds;

    return (first > second) - (first < second);
}

static int finish_vcd(void)
{
    if (has_i2c) {
        fprintf(vcd, "$var wire 1 C scl $end\n$var wire 1 D sda $end\n");
    }
    fprintf(vcd, "$enddefinitions $end\n%s", has_i2c ? "#0\n1C\n1D\n" : "");
    if (fflush(changes) || fseek(changes, 0, SEEK_SET)) {
        return 0;
    }
    for (int c; (c = getc(changes)) != EOF;) {
        putc(c, vcd);
    }
    fprintf(vcd, "#%llu\n", now_ns());
    return fclose(vcd) == 0;
}

int main(int argc, char **argv)
{
    static elf_firmware_t firmware;
    input_t inputs[argc];
    int state = cpu_Running, pins = 0, count = 0, driven = 0;
    unsigned long long masked_ns = 0, awake_cycles;

    if (argc < 4 || elf_read_firmware(argv[1], &firmware) || !(vcd = fopen(argv[3], "w"))
        || !(changes = tmpfile())) {
        fprintf(stderr, "usage: run_avr FIRMWARE.elf SECONDS OUT.vcd NAME=D2 D4=0@0.5 ...\n");
        return 2;
    }
    avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->frequency = HZ;
    avr->vcc = avr->avcc = avr->aref = SUPPLY_MV;
    avr->sleep = count_sleep;
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_OUTPUT), i2c_sent,
                            avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_INPUT));

    fprintf(vcd, "$timescale 1 ns $end\n");
    for (int n = 4; n < argc; n++) {
        if (strchr(argv[n], '@') ? !read_input(argv[n], &inputs[count++])
                                 : !watch_pin(argv[n], 'a' + pins++)) {
            return 2;
        }
    }
    qsort(inputs, count, sizeof *inputs, earlier);
    for (double end = atof(argv[2]), next = 0; avr->cycle < end * HZ && state != cpu_Done;) {
        if (avr->cycle >= next * HZ) {
            while (driven < count && avr->cycle >= inputs[driven].seconds * HZ) {
                drive(&inputs[driven++]);
            }
            next = driven < count && inputs[driven].seconds < end ? inputs[driven].seconds : end;
            stop_skipping_at(next);
        }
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
    awake_cycles = avr->cycle - asleep_cycles;
    printf("the processor was awake for %llu us, which is %.1f%% of the time\n",
           awake_cycles / (HZ / 1000000), avr->cycle ? 100.0 * awake_cycles / avr->cycle : 0);
    printf("interrupts were off for %llu us at most\n", masked_ns / 1000);
    return !finish_vcd();
}
