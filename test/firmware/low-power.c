/* Resets and low-power modes. SCENARIO names the function to run. */
#include "runtime.h"

#define CRM_CTRL REG(0x40021000)
#define CRM_CFG REG(0x40021004)
#define CRM_CLKINT REG(0x40021008)
#define CRM_APB1EN REG(0x4002101C)
#define CRM_BPDC REG(0x40021020)
#define CRM_CTRLSTS REG(0x40021024)
#define PWC_CTRL REG(0x40007000)
#define PWC_CTRLSTS REG(0x40007004)
#define ERTC_TIME REG(0x40002800)
#define ERTC_DATE REG(0x40002804)
#define ERTC_CTRL REG(0x40002808)
#define ERTC_ALA REG(0x4000281C)
#define ERTC_WP REG(0x40002824)
#define EXINT_EVTEN REG(0x40010404)
#define EXINT_POLCFG1 REG(0x40010408)
#define WDT_CMD REG(0x40003000)
#define WWDT_CTRL REG(0x40002C00)
#define SYSTICK_CTRL REG(0xE000E010)
#define SYSTICK_LOAD REG(0xE000E014)
#define SYSTICK_VAL REG(0xE000E018)
#define AIRCR REG(0xE000ED0C)
#define SCR REG(0xE000ED10)

static volatile uint32_t failures;

void NMI_Handler(void) {
  CRM_CLKINT = 1 << 23;
  failures++;
}

static void set_alarm(uint32_t when) {
  PWC_CTRL = 1 << 8;
  CRM_BPDC = 1 << 15 | 1 << 8 | 1;
  while (!(CRM_BPDC & 2)) {}
  ERTC_WP = 0xCA;
  ERTC_WP = 0x53;
  ERTC_ALA = when;
  ERTC_CTRL = 1 << 12 | 1 << 8;
}

void standby(void) {
  if (!PWC_CTRLSTS) {
    set_alarm(0x02000000);
    PWC_CTRL |= 2;
    SCR = 4;
    __asm__ volatile("wfi");
    finish(1);
  }
  print_hex(PWC_CTRLSTS);
  print_hex(ERTC_TIME);
  print_hex(ERTC_DATE);
}

void deepsleep(void) {
  clock_120mhz();
  set_alarm(0x80808002);
  EXINT_EVTEN = EXINT_POLCFG1 = 1 << 17;
  SYSTICK_LOAD = 0xFFFFFF;
  SYSTICK_CTRL = 5;
  SCR = 4;
  __asm__ volatile("sev; wfe; wfe");
  const uint32_t cycles = 0xFFFFFF - SYSTICK_VAL;
  print_hex(ERTC_TIME);
  print_hex(CRM_CFG & 15);
  print_hex(cycles);
}

void resets(void) {
  const uint32_t flags = CRM_CTRLSTS;
  print_hex(flags);
  CRM_CTRLSTS = 1 << 24;
  if (flags & 1 << 30) return;
  if (flags & 1 << 29) WWDT_CTRL = 0xFF;
  else if (flags & 1 << 28) WDT_CMD = 0xCCCC;
  else AIRCR = 0x05FA0004;
  for (;;) {}
}

void crystal(void) {
  clock_120mhz();
  CRM_CTRL |= 1 << 19;
  while (!failures) {}
  print_hex(failures);
  print_hex(CRM_CFG & 15);
}

int main(void) {
  CRM_APB1EN = 1 << 28 | 1 << 11;
  SCENARIO();
  finish(0);
}
