/* Each scenario waits for something that never comes. The test sets `scenario` before the run. */
#include "runtime.h"
#define KEPT __attribute__((noipa, used))

void (*scenario)(void) __attribute__((section(".noinit")));
volatile uint8_t ready;
volatile uint32_t ticks, sink;
typedef struct { volatile uint32_t ctrl1, ctrl2, sts, dt; } spi_type;
#define SPI1 ((spi_type *)0x40013000)

void SysTick_Handler(void) { ticks++; }
static void start_ticks(void) { REG(0xE000E014) = 799; REG(0xE000E010) = 7; }

KEPT int flag_get(spi_type *spi, uint32_t flag) {
  int status = 0;
  if ((spi->sts & flag) == 0) status = 0;
  else status = 1;
  return status;
}

KEPT void spi_send(void) { while (!(SPI1->sts & 2)) {} }
KEPT void through_call(void) { while (flag_get(SPI1, 2) == 0) {} }
KEPT void with_count(void) { for (uint32_t left = -1; !flag_get(SPI1, 1) && left; left--) {} }
KEPT void bit_band(void) { while (!REG(0x42000000 + 0x13008 * 32 + 4)) {} }
KEPT void two_bits(void) { while ((SPI1->sts & 3) != 3) {} }
KEPT void clock_switch(void) { while ((REG(0x40021004) >> 2 & 3) != 2) {} }
KEPT void crystal(void) { while (!(REG(0x40021000) & 1 << 17)) {} }
KEPT void receive(void) { REG(0x40021018) = 1 << 14; while (!(REG(0x40013800) & 1 << 5)) {} }
KEPT void button(void) {
  REG(0x40021014) |= 1 << 17;
  REG(0x4800000C) |= 1 << 6;
  while (REG(0x48000010) & 1 << 3) {}
}
KEPT void variable(void) { start_ticks(); while (!ready) {} }
KEPT void delay(void) { uint32_t start = ticks; while (ticks - start < 1000) {} }
KEPT void masked_delay(void) { __asm__ volatile("cpsid i"); start_ticks(); delay(); sink++; }
KEPT void not_enabled(void) { REG(0xE000E200) = 1 << 27; while (!ready) {} }
KEPT void sleeps(void) { enable_irq(27); for (;;) __asm__ volatile("wfi"); }
KEPT void sleeps_for(void) { while (!ready) __asm__ volatile("wfi"); }
KEPT void sleeps_then_polls(void) { __asm__ volatile("wfi"); spi_send(); sink++; }
KEPT void counts_down(void) {
  REG(0xE000E014) = 0xFFFFFF;
  REG(0xE000E010) = 5;
  for (uint32_t ctrl = 1; ctrl & 1 && !(ctrl & 1 << 16);) ctrl = REG(0xE000E010);
}
/* TMR6's handler forgets to clear the overflow flag. */
void IRQ17_Handler(void) { sink++; }
KEPT void storm(void) {
  REG(0x4002101C) = 1 << 4;
  REG(0x4000102C) = 100;
  REG(0x4000100C) = REG(0x40001000) = 1;
  enable_irq(17);
  while (!ready) {}
}
volatile uint32_t jobs[5];
KEPT void main_loop(void) { for (;;) for (int i = 0; i < 5; i++) if (jobs[i]) sink++; }
KEPT void counts(void) { while (!ready) sink++; }
KEPT void idle(void) { for (;;) {} }
KEPT void busy(void) { for (;;) sink = sink * 3 + 1; }

int main(void) {
  scenario();
  return 0;
}
