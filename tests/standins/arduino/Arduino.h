// As much of an Arm core as the example's hooks use, with its types. It has no Wire.
#include <stdint.h>

enum PinStatus { LOW, HIGH };
enum PinMode { INPUT, OUTPUT };
static const uint8_t SDA = 18, SCL = 19;

void pinMode(uint8_t pin, PinMode mode);
void digitalWrite(uint8_t pin, PinStatus level);
PinStatus digitalRead(uint8_t pin);
void delayMicroseconds(unsigned us);
unsigned long micros();
inline void noInterrupts() {}
inline uint32_t __get_PRIMASK() { return 0; }
inline void __set_PRIMASK(uint32_t) {}
