/*
 * Exceptions raised by software, so that QEMU takes the same ones in the same order: nested, tail-chained,
 * SVC and PendSV. Build with -DROUNDS=N. It prints a line after each quarter.
 */
#include "runtime.h"

#define ISPR REG(0xE000E200)
#define ICSR REG(0xE000ED04)
#define SETTLE() __asm__ volatile("dsb; isb" ::: "memory")

static volatile uint32_t trail;

/* The sum depends on the order of the handlers. */
static void note(uint32_t who) { trail = trail * 33 + who; }

void IRQ0_Handler(void) { note(1); }

void IRQ1_Handler(void) {
  note(2);
  ISPR = 1 << 0;
  SETTLE();
  ICSR = 1 << 28;
  note(3);
}

void IRQ2_Handler(void) { note(4); }
void PendSV_Handler(void) { note(5); }
void SVC_Handler(void) { note(6); }

int main(void) {
  REG(0xE000E400) = 0xC08040;
  REG(0xE000ED20) = 0xF0 << 16;
  for (int irq = 0; irq < 3; irq++) enable_irq(irq);
  for (int quarter = 0; quarter < 4; quarter++) {
    for (int i = 0; i < ROUNDS * 5; i++) {
      ISPR = 1 << 1 | 1 << 2;
      SETTLE();
      for (int k = 0; k < 16; k++) note(k);
      __asm__ volatile("svc 0" ::: "memory");
    }
    print_hex(trail);
  }
}
