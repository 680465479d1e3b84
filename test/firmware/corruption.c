/* An interrupt logs samples one past the end of their array. Much later, main calls the pointer that follows. */
#include "runtime.h"

struct {
  uint32_t samples[16];
  void (*on_second)(void);
} logger;
volatile uint32_t ticks, count, seconds;

void record(uint32_t sample) {
  if (count <= 16) logger.samples[count] = sample;
  count++;
}

void SysTick_Handler(void) {
  if (++ticks % 100 == 0) record(ticks);
}

void HardFault_Handler(void) {
  for (;;) {}
}

void blink(void) { seconds++; }

int main(void) {
  clock_120mhz();
  logger.on_second = blink;
  REG(0xE000E014) = 119999;
  REG(0xE000E010) = 7;
  for (;;) {
    while (ticks < 1000 * (seconds + 1)) {}
    logger.on_second();
  }
}
