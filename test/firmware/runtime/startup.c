/* Vector table and start-up. What main returns is the exit status. */
#include "runtime.h"

extern uint32_t _estack, _sidata[], _sdata[], _edata[], _sbss[], _ebss[];
int main(void);
void initialise_monitor_handles(void);
int fflush(void *);

void Default_Handler(void) {
  for (;;) {}
}

void Reset_Handler(void) {
  volatile uint32_t *to = _sdata;
  for (uint32_t *from = _sidata; to < _edata;) *to++ = *from++;
  for (to = _sbss; to < _ebss;) *to++ = 0;
#ifdef RDIMON
  initialise_monitor_handles();
  int status = main();
  fflush(0);
  finish(status);
#else
  finish(main());
#endif
}

#define EXCEPTIONS(X) X(NMI) X(HardFault) X(MemManage) X(BusFault) X(UsageFault) X(SVC) X(DebugMon) X(PendSV) X(SysTick)
#define INTERRUPTS(X) \
  X(IRQ0) X(IRQ1) X(IRQ2) X(IRQ3) X(IRQ4) X(IRQ5) X(IRQ6) X(IRQ7) X(IRQ8) X(IRQ9) X(IRQ10) X(IRQ11) \
  X(IRQ12) X(IRQ13) X(IRQ14) X(IRQ15) X(IRQ16) X(IRQ17) X(IRQ18) X(IRQ19) X(IRQ20) X(IRQ21) X(IRQ22) X(IRQ23) \
  X(IRQ24) X(IRQ25) X(IRQ26) X(IRQ27) X(IRQ28) X(IRQ29) X(IRQ30) X(IRQ31) X(IRQ32) X(IRQ33) X(IRQ34)
#define DECLARE(name) void name##_Handler(void) __attribute__((weak, alias("Default_Handler")));
#define LIST(name) name##_Handler,
EXCEPTIONS(DECLARE)
INTERRUPTS(DECLARE)

__attribute__((section(".vectors"), used)) void (*const vectors[])(void) = {
  (void *)&_estack, Reset_Handler, NMI_Handler, HardFault_Handler, MemManage_Handler, BusFault_Handler,
  UsageFault_Handler, 0, 0, 0, 0, SVC_Handler, DebugMon_Handler, 0, PendSV_Handler, SysTick_Handler,
  INTERRUPTS(LIST)
};
