/* Runs the random bytes that the test puts at 0x08008000, from flash and from SRAM, and restarts them at each exception. */
#include "runtime.h"

#define BYTES ((const uint32_t *)0x08008000)
#define COPY ((uint32_t *)0x20001000)

static uint32_t seed __attribute__((section(".noinit")));
static uint32_t below(uint32_t bound) { return ((seed = seed * 1664525 + 1013904223) >> 8) % bound; }

/* Fills in r4-r11, and then an exception frame. */
__attribute__((used)) void invent(uint32_t *words) {
  static const uint32_t places[] = {0x20001000, 0x20002000, 0x20002000, 0x20002000, 0x20003ff0, 0x08008000, 0, 0x22040000,
    0xE000E000, 0xE000ED00, 0x40000400, 0x40012C00, 0x40013800, 0x40020000, 0x40022000, 0x48000000};
  for (int i = 0; i < 14; i++) words[i] = places[below(16)] + (below(4) ? 4 * below(16) : below(256));
  words[14] = (uint32_t)(below(2) ? BYTES : COPY) + 16 * below(32);
  words[15] = below(32) << 27 | 1 << 24;
}

__attribute__((naked)) void Restart(void) {
  __asm__("ldr sp, =0x20003000; mov r0, sp; bl invent; pop {r4-r11}; mvn lr, #6; bx lr");
}
#define ROUTE(name) void name##_Handler(void) __attribute__((alias("Restart")));
ROUTE(HardFault) ROUTE(SVC) ROUTE(SysTick)

int main(void) {
  for (int i = 0; i < 128; i++) COPY[i] = BYTES[i];
  REG(0x40021014) = REG(0x40021018) = REG(0x4002101C) = ~0;
  REG(0xE000E014) = 999;
  REG(0xE000E010) = 7;
  __asm__ volatile("svc 0");
}
