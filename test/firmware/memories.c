/* Uses flash and DMA as firmware does. -DSCENE names the function to run. */
#include "runtime.h"

#define FLASH(offset) REG(0x40022000 + (offset))
#define DMA(offset) REG(0x40020000 + (offset))
#define CYCCNT REG(0xE0001004)
#define IN_SRAM __attribute__((section(".ramfunc"), noinline, long_call))
#define SPARE 0x08008000

enum { UNLOCK = 0x04, STS = 0x0C, CTRL = 0x10, ADDR = 0x14, SLIB_STS0 = 0x74 };
enum { FPRGM = 1, SECERS = 2, ERSTR = 0x40 };

static void wait(void) {
  while (FLASH(STS) & 1) {}
}

static void program(uint32_t address, uint32_t value) {
  FLASH(CTRL) = FPRGM;
  REG(address) = value;
  wait();
}

/* Cycles from the start of an erase to the third instruction after it. */
#define TIMED_ERASE \
  FLASH(ADDR) = SPARE; \
  uint32_t start = CYCCNT; \
  FLASH(CTRL) = SECERS | ERSTR; \
  __asm__ volatile("nop; nop"); \
  uint32_t cycles = CYCCNT - start; \
  while (FLASH(STS) & 1) {} \
  return cycles;

static __attribute__((noinline)) uint32_t erase_from_flash(void) { TIMED_ERASE }
static IN_SRAM uint32_t erase_from_sram(void) { TIMED_ERASE }

void stall(void) {
  REG(0xE000EDFC) |= 1 << 24;
  REG(0xE0001000) |= 1;
  print_hex(erase_from_flash());
  print_hex(erase_from_sram());
}

/* Programs `movs r0, #value; bx lr`. */
static void program_function(uint8_t value) { program(SPARE, 0x47702000 | value); }

static uint32_t sum_of_calls(void) {
  uint32_t sum = 0;
  for (int i = 0; i < 10000; i++) sum += ((int (*)(void))(SPARE + 1))() + REG(SPARE + 4);
  return sum;
}

void reprogram(void) {
  for (int value = 1; value <= 2; value++) {
    erase_from_flash();
    program_function(value);
    program(SPARE + 4, 0);
    print_hex(sum_of_calls());
  }
}

void library(void) {
  if (FLASH(SLIB_STS0) == 0) {
    program_function(1);
    program(SPARE + 4, 2);
    print_hex(sum_of_calls());
    FLASH(0x170) = 0xA35F6D24;
    FLASH(0x160) = 1234;
    FLASH(0x164) = 32 | 32 << 11 | 32 << 22;
    wait();
    REG(0xE000ED0C) = 0x05FA0004;
    for (;;) {}
  }
  print_hex(sum_of_calls());
}

void HardFault_Handler(void) {
  print_hex(REG(0xE000ED28));
  finish(0);
}

void wrong_key(void) { FLASH(UNLOCK) = 1; }

static volatile int copied;

void IRQ9_Handler(void) {
  DMA(0x04) = 1;
  copied = 1;
}

void dma_crc(void) {
  static const char text[] = "123456789";
  REG(0x40021014) |= 1 | 1 << 6;
  enable_irq(9);
  DMA(0x0C) = 9;
  DMA(0x10) = 0x40023000;
  DMA(0x14) = (uint32_t)text;
  DMA(0x08) = 0x4093;
  while (!copied) {}
  print_hex(REG(0x40023000));
}

int main(void) {
  FLASH(UNLOCK) = 0x45670123;
  FLASH(UNLOCK) = 0xCDEF89AB;
  SCENE();
  return 0;
}
