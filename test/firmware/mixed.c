/* A little of everything that the translator must get right, under a fast SysTick. It never ends. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "runtime.h"

volatile uint32_t ticks, checksum, rounds, stamp;
static uint32_t seed = 1;
static int16_t samples[64];

void SysTick_Handler(void) {
  ticks++;
  stamp = stamp * 31 + REG(0xE000E018) + checksum;
}

static uint32_t next(void) { return seed = seed * 1664525 + 1013904223; }
static int compare(const void *a, const void *b) { return *(const int16_t *)a - *(const int16_t *)b; }
static uint32_t fibonacci(uint32_t n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

__attribute__((noinline)) static uint32_t pick(uint32_t x) {
  switch (x >> 29) {
    case 0: return x / (x >> 20 | 1);
    case 1: return (int32_t)x / -7;
    case 2: return __builtin_bswap32(x);
    case 3: return (uint64_t)x * x >> 29;
    case 4: return __builtin_clz(x);
    case 5: return (uint32_t)((float)x * 0.37f);
    case 6: return (uint32_t)((double)x / 3.3);
    default: return ((uint64_t)x << 20) / 1000003;
  }
}

__attribute__((section(".ramfunc"), noinline)) static uint32_t in_ram(uint32_t x) { return x * 3 ^ x >> 5; }

int main(void) {
  char text[32];
  REG(0xE000E014) = 1499;
  REG(0xE000E010) = 7;
  for (;; rounds++) {
    for (int i = 0; i < 64; i++) samples[i] = next() >> 16;
    qsort(samples, 64, sizeof *samples, compare);
    for (int i = 0; i < 64; i++) checksum = in_ram(checksum) + samples[i] + pick(next());
    snprintf(text, sizeof text, "%lu/%lx", checksum, stamp);
    __asm__ volatile("cpsid i");
    checksum += strlen(text) + fibonacci(9) + REG(0xE000E018);
    __asm__ volatile("cpsie i");
    if (rounds % 4 == 0) for (uint32_t until = ticks + 3; ticks != until;) {}
    if (rounds % 4 == 1) while (!(REG(0xE000E010) & 1 << 16) || !(ticks & 1)) {}
    if (rounds % 4 == 2) __asm__ volatile("wfi");
  }
}
