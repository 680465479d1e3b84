/* Something of everything that a debugger meets. `scenario` is set by the debugger, once in main. */
#include "runtime.h"

volatile uint32_t scenario, ticks, counter, svc_calls;
volatile uint32_t source = 7, sink;
uint32_t table[4] = {0x23242a7d, 2, 3, 4};
static uint32_t process_stack[64] __attribute__((aligned(8)));

void SysTick_Handler(void) { ticks++; }

void SVC_Handler(void) { svc_calls++; }

int add(int a, int b) { return a + b; }

int fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

void start_ticks(uint32_t period) {
  REG(0xE000E014) = period - 1;
  REG(0xE000E010) = 7;
}

void copy(void) {
  sink = source; /* copy */
  counter++;     /* after copy */
}

void spin(void) {
  for (;;) counter++;
}

void call_svc(void) { __asm__ volatile("before_svc: svc 0\nafter_svc: nop"); }

void on_process_stack(void) {
  call_svc();
  spin();
}

int timed(void) {
  start_ticks(100);
  for (int i = 0; i < 20; i++) sink = add(sink, i); /* loop */
  return ticks;                                     /* after loop */
}

int main(void) {
  copy();
  switch (scenario) {
    case 1:
      return 42;
    case 2:
      for (;;) __asm__ volatile("wfi");
    case 3:
      __asm__ volatile("bkpt 1");
      return 3;
    case 4:
      __asm__ volatile("msr psp, %0\n msr control, %1\n isb" : : "r"(process_stack + 64), "r"(2));
      on_process_stack();
      break;
    case 5:
      return timed();
    case 6:
      __asm__ volatile("cpsid f\n udf 0");
      break;
    case 7:
      __asm__ volatile("udf 0");
      break;
    case 8:
      return fibonacci(10);
  }
  spin();
}
