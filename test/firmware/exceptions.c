/* Random exception scenarios that use nothing but the core, and print all that they can see of it. */
#include "runtime.h"

#define ICSR REG(0xE000ED04)
#define CCR REG(0xE000ED14)
#define SHCSR REG(0xE000ED24)
#define CFSR REG(0xE000ED28)
#define HFSR REG(0xE000ED2C)
#define MPU(n) REG(0xE000ED94 + 4 * (n))
#define GET(name) ({ uint32_t value; __asm__ volatile("mrs %0, " #name : "=r"(value)); value; })
#define SET(name, value) __asm__ volatile("msr " #name ", %0; isb" ::"r"(value) : "memory")
#define SYNC() __asm__ volatile("dsb; isb" ::: "memory")
/* QEMU takes an interrupt only at the barrier, so nothing may stand between. */
#define POKE(address, value) __asm__ volatile("str %1, [%0]; isb" ::"r"(address), "r"(value) : "memory")
/* r12 tells a fault handler where to go on. */
#define TRY(text, address) \
  __asm__ volatile("adr.w r12, 1f; mov r0, %0; " text "; .balign 4; 1: isb" ::"r"(address) : "r0", "r1", "r2", "r12", "lr", "memory")

static uint32_t seed = SEED, fuel;
static uint32_t guarded[64] __attribute__((aligned(256)));
static uint64_t process_stack[400];

static uint32_t below(uint32_t bound) { return ((seed = seed * 1664525 + 1013904223) >> 8) % bound; }
static int privileged(void) { return GET(ipsr) || !(GET(control) & 1); }
/* A fault here would lock the core up. */
static int negative(void) { return GET(faultmask) || GET(ipsr) == 2 || fuel >> 31; }

static void show(const char *name, uint32_t value) {
  print(name);
  print_hex(value);
}

static void misbehave(void) {
  volatile uint32_t *word = &guarded[below(64)];
  switch (below(13)) {
    case 0: TRY("udf #1", 0); break;
    case 1: TRY(".inst.w 0xee300a00", 0); break;
    case 2: TRY("udiv r1, r0, r0", 0); break;
    case 3: TRY("ldm r0, {r1, r2}", 0x20000002); break;
    case 4: TRY("ldr r1, [r0]", 0x20000001); break;
    case 5: TRY("ldr r1, [r0]", 0x30000000 + 4 * below(9)); break;
    case 6: TRY("bx r12", 0); break;
    case 7: TRY("blx r0", 0x40000001); break;
    case 8: TRY("ldr r1, [r0]", word); break;
    case 9: TRY("ldr r1, =0x47704770; str r1, [r0]", word); break;
    case 10: TRY("ldrt r1, [r0]", word); break;
    case 11: TRY("blx r0", (uint32_t)word | 1); break;
    default: TRY("ldr r1, [r0]", 0xE000ED00); break;
  }
}

static void act(void) {
  for (int count = below(4); count > 0 && (fuel & 0xff) > 0; count--) {
    fuel--;
    uint32_t action = privileged() ? below(14) : 10 + below(4);
    show("action ", action);
    switch (action) {
      case 0: case 1: POKE(0xE000E200, below(256)); break;
      case 2: POKE(0xE000EF00, below(8)); break;
      case 3: POKE(&ICSR, 1u << (25 + below(4))); break;
      case 4: if (!below(3)) POKE(&ICSR, 1u << 31); break;
      case 5: REG(0xE000E280) = below(256); break;
      case 6: POKE(below(3) ? 0xE000E100 : 0xE000E180, below(256)); break;
      case 7: SET(basepri, below(2) * below(16) << 4); break;
      case 8: SET(basepri_max, below(16) << 4); break;
      /* The architecture ignores setting it in NMI and HardFault; QEMU 7.2 does not. */
      case 9: if (!(fuel >> 31)) SET(faultmask, !below(3)); break;
      case 10: SET(primask, !below(3)); break;
      case 11: if (!privileged() || !negative()) TRY("svc 0", 0); break;
      default: if (!privileged() || !negative()) misbehave(); break;
    }
    SYNC();
    show("masks ", GET(primask) | GET(faultmask) << 1 | GET(control) << 2 | GET(basepri) << 8);
  }
}

__attribute__((used)) void handle(uint32_t *frame, uint32_t code) {
  uint32_t exception = GET(ipsr), was = fuel & 1u << 31;
  if (exception <= 3) fuel |= 1u << 31;
  show("enter ", exception);
  show("code ", code);
  show("frame ", (uint32_t)frame);
  if (exception >= 3 && exception <= 11) show("pc ", frame[6]);
  show("xpsr ", frame[7]);
  show("icsr ", ICSR);
  show("shcsr ", SHCSR);
  show("active ", REG(0xE000E300) | REG(0xE000E200) << 8);
  if (exception >= 3 && exception <= 6) {
    show("cfsr ", CFSR);
    show("hfsr ", HFSR);
    if (CFSR & 1 << 7) show("mmfar ", REG(0xE000ED34));
    if (CFSR & 1 << 15) show("bfar ", REG(0xE000ED38));
    CFSR = CFSR;
    HFSR = HFSR;
    frame[6] = frame[4] & ~1;
    frame[7] |= 1 << 24;
  }
  if (code != 0xFFFFFFF1 && (fuel & 0xff) == 0) SET(control, 0);
  act();
  show("leave ", exception);
  fuel = (fuel & 0xff) | was;
}

/* The odd push makes frames that need realigning. */
__attribute__((naked)) void Handler(void) {
  __asm__("tst lr, #4; ite eq; mrseq r0, msp; mrsne r0, psp; mov r1, lr; push {lr}; bl handle; pop {pc}");
}
#define ROUTE(name) void name##_Handler(void) __attribute__((alias("Handler")));
ROUTE(NMI) ROUTE(HardFault) ROUTE(MemManage) ROUTE(BusFault) ROUTE(UsageFault) ROUTE(SVC) ROUTE(PendSV) ROUTE(SysTick)
ROUTE(IRQ0) ROUTE(IRQ1) ROUTE(IRQ2) ROUTE(IRQ3) ROUTE(IRQ4) ROUTE(IRQ5) ROUTE(IRQ6) ROUTE(IRQ7)

static void region(int number, uint32_t base, uint32_t attributes) {
  MPU(2) = base | 16 | number;
  MPU(3) = attributes;
}

static void configure(void) {
  static const uint8_t permissions[] = {0, 1, 2, 3, 5, 6};
  for (int i = 0; i < 2; i++) REG(0xE000E400 + 4 * i) = (below(1 << 16) << 16 | below(1 << 16)) & 0xF0F0F0F0;
  for (int i = 0; i < 3; i++) REG(0xE000ED18 + 4 * i) = (below(1 << 16) << 16 | below(1 << 16)) & (i == 2 ? 0xF0F00000 : 0xF0F0F0F0);
  REG(0xE000ED0C) = 0x05FA0000 | below(8) << 8;
  POKE(0xE000E100, below(256) | below(256));
  SHCSR = below(8) << 16;
  CCR = 0x200 | below(4) << 3;
  MPU(0) = 0;
  for (int i = 0; i < 64; i++) guarded[i] = 0x47704770;
  region(0, 0, 3 << 24 | 29 << 1 | 1);
  /* No subregions: QEMU 7.2 lets through accesses that they should refuse. */
  region(1 + below(7), (uint32_t)guarded, below(2) << 28 | permissions[below(6)] << 24 | 7 << 1 | below(2));
  MPU(0) = below(2) | 4;
  SYNC();
}

__attribute__((used)) void scenario(void) {
  while (fuel & 0xff) act();
  while (!privileged()) TRY("svc 0", 0);
}

int main(void) {
  for (int i = 0; i < 60; i++) {
    configure();
    fuel = 20;
    SET(psp, &process_stack[400]);
    __asm__ volatile("msr control, %0; isb; bl scenario; mov r0, #0; msr control, r0; isb" ::"r"(below(4))
                     : "r0", "r1", "r2", "r3", "r12", "lr", "memory", "cc");
    SET(faultmask, 0);
    SET(basepri, 0);
    SET(primask, 0);
    REG(0xE000E280) = 0xff;
  }
}
