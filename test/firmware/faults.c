/* Each scenario makes one mistake, two calls below main. The test sets `scenario` before the run. */
#include "runtime.h"
#define KEPT __attribute__((noipa, used))

void (*scenario)(void) __attribute__((section(".noinit")));
/* What the handlers below do. A scenario may set it. */
static void (*volatile on_fault)(void);
static void (*volatile on_tick)(void);
volatile uint32_t ticks, sink, go;
volatile uint32_t zero;

KEPT void poke(uint32_t address) { REG(address) = 1; }
KEPT void call(uint32_t address) { ((void (*)(void))address)(); sink++; }
static void start_ticks(void) { REG(0xE000E014) = 799; REG(0xE000E010) = 7; }

void SysTick_Handler(void) { ticks++; if (on_tick) on_tick(); sink++; }
void HardFault_Handler(void) { if (on_fault) on_fault(); for (;;) {} }

KEPT void wild_write(void) { poke(0x60000000); sink++; }
KEPT void wild_read(void) { sink = REG(0x60000004); }
KEPT void past_sram(void) { poke(0x20004000); sink++; }
KEPT void no_peripheral(void) { poke(0x40007C00); sink++; }
KEPT void null_call(void) { call(zero); sink++; }
KEPT void even_call(void) { call((uint32_t)poke & ~1); sink++; }
KEPT void wild_call(void) { call(0x30000001); sink++; }
KEPT void erased_call(void) { call(0x0800F001); sink++; }
KEPT void unaligned(void) { __asm__ volatile("ldrd r2, r3, [%0]" ::"r"(0x20000102) : "r2", "r3"); }
KEPT void trap(void) { __builtin_trap(); }
KEPT void fpu(void) { __asm__ volatile(".inst.w 0xee300a20"); /* vadd.f32 s0, s0, s1 */ }
KEPT void bkpt(void) { __asm__ volatile("bkpt 1"); }
KEPT void masked_svc(void) { __asm__ volatile("cpsid i; svc 0"); }
KEPT void divide(void) { REG(0xE000ED14) |= 1 << 4; sink = sink / zero; }
KEPT void bad_vtor(void) { REG(0xE000ED08) = 0x0800F000; start_ticks(); for (;;) {} }
KEPT void in_interrupt(void) { on_tick = wild_write; start_ticks(); while (!go) {} }
KEPT void in_handler(void) { on_fault = fpu; wild_write(); sink++; }

static uint64_t other_stack[64];
KEPT void task(void) { in_interrupt(); sink++; }
KEPT void on_process_stack(void) {
  __asm__ volatile("msr psp, %0; msr control, %1; isb; bl task" ::"r"(other_stack + 64), "r"(2));
}
KEPT void on_stack_in_bss(void) {
  __asm__ volatile("mov r4, sp; mov sp, %0; bl shallow; mov sp, r4" ::"r"(other_stack + 64) : "r4", "lr");
}

/* Skips the 16-bit instruction. */
__attribute__((naked)) void UsageFault_Handler(void) { __asm__("ldr r0, [sp, #24]; adds r0, #2; str r0, [sp, #24]; bx lr"); }
KEPT void handled(void) {
  REG(0xE000ED24) = 1 << 18;
  for (volatile int i = 0; i < 3; i++) __asm__ volatile("udf 1");
}

KEPT int recurse(int depth) { volatile int room[8] = {depth}; return depth ? recurse(depth - 1) + room[0] : 0; }
KEPT void shallow(void) { sink = recurse(3); }
KEPT void deep(void) { sink = recurse(300); }
KEPT void too_deep(void) { sink = recurse(10000); }

KEPT void pend_usart1(void) { enable_irq(27); REG(0xE000E200) = 1 << 27; for (;;) {} }
KEPT void unhandled_under_ticks(void) { REG(0xE000E418) = 0x80u << 24; start_ticks(); pend_usart1(); }
KEPT void own_loop(void) { start_ticks(); for (;;) {} }

int main(void) {
  scenario();
  return 0;
}
