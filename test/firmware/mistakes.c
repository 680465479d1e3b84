/* Each scenario misuses a peripheral once. The test sets `scenario` before the run. */
#include "runtime.h"
#define KEPT __attribute__((noipa, used))
#define AHBEN REG(0x40021014)
#define APB2EN REG(0x40021018)
#define APB1EN REG(0x4002101C)

void (*scenario)(void) __attribute__((section(".noinit")));
volatile uint32_t sink, zero;

KEPT void unclocked(void) { REG(0x40013000) = 1 << 6; }
/* Often enough for the loop to be translated before the clock goes off. */
KEPT void unclocked_when_hot(void) {
  for (int i = 0; i < 20000; i++) {
    APB2EN = (i < 19990) << 12;
    __asm__ volatile(".global culprit; culprit: str %0, [%1]" ::"r"(0), "r"(0x40013000));
  }
}
KEPT void no_pin(void) {
  APB2EN = 1 << 14;
  REG(0x40013808) = 69;
  REG(0x4001380C) = 0x2008;
  REG(0x40013804) = 'a';
}
KEPT void missing_pin(void) { AHBEN |= 1 << 19; REG(0x48000800) = 1 << 2 * 13; for (int i = 0; i < 4; i++) REG(0x48000814) ^= 1 << 13; }

/* From half of HICK's 8 MHz. */
static void pll(int multiplier) {
  REG(0x40021004) = (multiplier - 1) % 16 << 18 | (multiplier - 1) / 16 << 29;
  REG(0x40021000) |= 1 << 24;
  while (!(REG(0x40021000) & 1 << 25)) {}
}
KEPT void wait_states(void) { pll(30); REG(0x40021004) |= 2; }
KEPT void overclocked(void) { pll(36); }

KEPT void locked_flash(void) { REG(0x0800F000) = 1; }
KEPT void null_write(void) { REG(zero + 8) = 1; }
KEPT void protected_register(void) { REG(0x40003008) = 100; }
KEPT void dma_error(void) {
  AHBEN |= 1;
  REG(0x4002000C) = 1;
  REG(0x40020010) = 0x60000000;
  REG(0x40020014) = (uint32_t)&sink;
  REG(0x40020008) = 1 << 14 | 1;
  while (!(REG(0x40020000) & 8)) {}
}
KEPT void watchdog(void) { REG(0x40003000) = 0xCCCC; while (!sink) {} }
KEPT void window_watchdog(void) { APB1EN = 1 << 11; REG(0x40002C00) = 0xC1; while (!sink) {} }
KEPT void early_reload(void) { APB1EN = 1 << 11; REG(0x40002C04) = 0x50; REG(0x40002C00) = 0xFF; REG(0x40002C00) = 0xFF; }

int main(void) {
  scenario();
  for (;;) {}
}
