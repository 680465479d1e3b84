/* A filter that keeps the core busy at 120 MHz under a 1 kHz tick, and calls done after -DSECONDS=N. */
#include "runtime.h"

static volatile uint32_t ticks;
static int32_t window[256];
volatile int32_t level, peak, blocks;

void SysTick_Handler(void) { ticks++; }

__attribute__((noipa)) static int32_t filter(uint32_t seed) {
  int32_t sum = 0;
  for (int i = 0; i < 256; i++) {
    seed = seed * 1664525 + 1013904223;
    window[i] += ((int32_t)(seed >> 20) - window[i]) / 8;
    sum += window[i];
  }
  return sum / 256;
}

__attribute__((noipa)) void done(void) {}

__attribute__((optimize("O0"))) int main(void) {
  clock_120mhz();
  REG(0xE000E014) = 119999;
  REG(0xE000E010) = 7;
  while (ticks < SECONDS * 1000) {
    level = filter(blocks);
    peak = level > peak ? level : peak;
    blocks++;
  }
  done();
}
