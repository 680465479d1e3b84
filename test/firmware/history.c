/* Timers, DMA, USART input, a pin interrupt, SVC, flash writes and sleep, all feeding one checksum. It never ends. */
#include "runtime.h"

#define DMA(channel, offset) REG(0x40020008 + 20 * (channel - 1) + offset)
#define TMR3(offset) REG(0x40000400 + offset)
#define TMR14(offset) REG(0x40002000 + offset)
#define USART1(offset) REG(0x40013800 + offset)
#define FLASH(offset) REG(0x40022000 + offset)

volatile uint32_t checksum, rounds, ticks, edges, bytes, calls, samples[4];

static void mix(uint32_t value) { checksum = checksum * 31 + value; }

void SysTick_Handler(void) {
  ticks++;
  mix(TMR3(0x24));
}

void SVC_Handler(void) { calls++; }

void IRQ5_Handler(void) {
  REG(0x40010414) = 1;
  edges++;
  mix(REG(0xE000E018));
}

void IRQ10_Handler(void) {
  REG(0x40020004) = 0xF00;
  for (int i = 0; i < 4; i++) mix(samples[i]);
}

void IRQ27_Handler(void) {
  const uint8_t byte = USART1(0x04);
  bytes++;
  mix(byte + TMR14(0x24));
  USART1(0x04) = byte;
}

__attribute__((noinline)) void work(uint32_t turns) {
  while (turns--) mix(turns + samples[turns & 3]);
}

static void note_in_flash(void) {
  volatile uint32_t *place = (uint32_t *)0x0800F000;
  while (*place != 0xFFFFFFFF) place++;
  if (place >= (uint32_t *)0x0800F400) return;
  FLASH(0x10) = 1;
  *place = checksum >> 1;
  while (FLASH(0x0C) & 1) {}
  FLASH(0x10) = 0;
}

int main(void) {
  clock_120mhz();
  REG(0x40021014) |= 1 | 1 << 17;
  REG(0x40021018) |= 1 | 1 << 14;
  REG(0x4002101C) |= 1 << 1 | 1 << 8;
  FLASH(0x04) = 0x45670123;
  FLASH(0x04) = 0xCDEF89AB;

  /* PWM on PA6, USART1 on PA9 and PA10, and both edges of PA0. */
  REG(0x48000020) = 1 << 24;
  REG(0x48000024) = 0x110;
  REG(0x4800000C) |= 2;
  REG(0x48000000) |= 2 << 12 | 2 << 18 | 2 << 20;
  REG(0x40010400) = REG(0x40010408) = REG(0x4001040C) = 1;
  USART1(0x08) = 120;
  USART1(0x0C) = 1 << 13 | 1 << 5 | 1 << 3 | 1 << 2;

  /* Each overflow of TMR3 has DMA channel 3 copy TMR14's count into the ring of samples. */
  TMR14(0x00) = 1;
  DMA(3, 4) = 4;
  DMA(3, 8) = (uint32_t)&TMR14(0x24);
  DMA(3, 12) = (uint32_t)samples;
  DMA(3, 0) = 2 << 10 | 2 << 8 | 1 << 7 | 1 << 5 | 1 << 1 | 1;
  TMR3(0x2C) = 1008;
  TMR3(0x18) = 6 << 4;
  TMR3(0x34) = 300;
  TMR3(0x20) = 1;
  TMR3(0x0C) = 1 << 8;
  TMR3(0x00) = 1;

  /* SysTick preempts the DMA interrupt. */
  REG(0xE000E408) = 0x80 << 16;
  enable_irq(5);
  enable_irq(10);
  enable_irq(27);
  REG(0xE000E014) = 1498;
  REG(0xE000E010) = 7;

  for (;; rounds++) {
    work(20 + checksum % 64);
    __asm__ volatile("svc 0");
    if (rounds % 4 == 0) for (uint32_t until = ticks + 2; (int)(ticks - until) < 0;) {}
    if (rounds % 4 == 2) __asm__ volatile("wfi");
    if (rounds % 64 == 63) note_in_flash();
  }
}
