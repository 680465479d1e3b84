/* What every test firmware may use. Handlers are named as in CMSIS; interrupt n is IRQn_Handler. */
#pragma once
#include <stdint.h>

#define REG(address) (*(volatile uint32_t *)(address))

static inline int semihost(int operation, const void *argument) {
  register int r0 __asm__("r0") = operation;
  register const void *r1 __asm__("r1") = argument;
  __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
  return r0;
}

static inline void print(const char *text) { semihost(0x04, text); }

/* Eight digits and a newline. */
static inline void print_hex(uint32_t value) {
  char text[10] = {[8] = '\n'};
  for (int i = 0; i < 8; i++) text[i] = "0123456789abcdef"[value >> (28 - 4 * i) & 15];
  print(text);
}

static inline __attribute__((noreturn)) void finish(int status) {
  const uint32_t block[2] = {0x20026, status};
  for (;;) semihost(0x20, block);
}

static inline void enable_irq(int irq) { REG(0xE000E100 + 4 * (irq / 32)) = 1u << irq % 32; }

/* 120 MHz from the 8 MHz crystal. Not for QEMU, which has another clock block. */
static inline void clock_120mhz(void) {
  REG(0x40022000) = 0x153;
  REG(0x40021000) |= 1 << 16;
  while (!(REG(0x40021000) & 1 << 17)) {}
  REG(0x40021004) = 1 << 16 | 13 << 18;
  REG(0x40021000) |= 1 << 24;
  while (!(REG(0x40021000) & 1 << 25)) {}
  REG(0x40021004) |= 2;
  while ((REG(0x40021004) >> 2 & 3) != 2) {}
}
