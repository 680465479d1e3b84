/*
 * Sensorless six-step drive. TMR1 switches the bridge, the comparator finds the back-EMF's zero crossings,
 * and the voltage on PA3 sets the duty.
 */
#include "runtime.h"

#define CRM(offset) REG(0x40021000 + (offset))
#define GPIOA(offset) REG(0x48000000 + (offset))
#define GPIOB(offset) REG(0x48000400 + (offset))
#define TMR1(offset) REG(0x40012C00 + (offset))
#define TMR3(offset) REG(0x40000400 + (offset))
#define TMR6(offset) REG(0x40001000 + (offset))
#define EXINT(offset) REG(0x40010400 + (offset))
#define ADC(offset) REG(0x40012400 + (offset))
#define CMP_CTRLSTS REG(0x4001001C)

enum { CTRL1 = 0, IDEN = 0xC, ISTS = 0x10, SWEVT = 0x14, CM1 = 0x18, CM2 = 0x1C, CCTRL = 0x20 };
enum { CVAL = 0x24, DIV = 0x28, PR = 0x2C, C1DT = 0x34, BRK = 0x44 };
enum { INTEN = 0, POLCFG1 = 8, INTSTS = 0x14, CMP_LINE = 1 << 21 };
enum { PERIOD = 5000, START_DUTY = PERIOD / 10, DUTY_STEP = PERIOD / 200, POLE_PAIRS = 7 };

/* The lead that is pulsed and the one held low. The third floats, and rises in the odd steps. */
static const uint8_t PULSED[6] = {0, 0, 1, 1, 2, 2}, GROUNDED[6] = {1, 2, 2, 0, 0, 1};
/* CMPINVSEL for PA0, PA4 and PA5. */
static const uint8_t SENSE[3] = {6, 4, 5};

volatile uint32_t rpm;
static volatile int woken;

void IRQ12_Handler(void) {
  EXINT(INTEN) = 0;
  EXINT(INTSTS) = CMP_LINE;
  woken = 1;
}

void IRQ17_Handler(void) {
  TMR6(ISTS) = 0;
  woken = 1;
}

static void sleep_until_woken(void) {
  __asm__ volatile("cpsid i");
  while (!woken) __asm__ volatile("wfi; cpsie i; isb; cpsid i");
  woken = 0;
  __asm__ volatile("cpsie i");
}

static void sleep_us(uint32_t time) {
  TMR6(PR) = time + 1;
  TMR6(CTRL1) = 1 << 3 | 1;
  sleep_until_woken();
}

static void await_crossing(void) {
  EXINT(INTSTS) = CMP_LINE;
  EXINT(INTEN) = CMP_LINE;
  sleep_until_woken();
}

static void commutate(int step, uint32_t duty) {
  int pulsed = PULSED[step], grounded = GROUNDED[step];
  /* PWM mode A on one channel, and forced low on the other, which turns on its low side. */
  uint32_t modes = 0x404040 | 0x20 << 8 * pulsed;
  TMR1(CCTRL) = 5 << 4 * pulsed | 5 << 4 * grounded;
  TMR1(CM1) = modes & 0xFFFF;
  TMR1(CM2) = modes >> 16;
  TMR1(C1DT + 4 * pulsed) = duty;
  /* The neutral on PA1 against the floating lead, with the polarity that makes the crossing a rise. */
  CMP_CTRLSTS = (step & 1) << 15 | 1 << 7 | SENSE[3 - pulsed - grounded] << 4 | 1;
}

static void set_up(void) {
  clock_120mhz();
  CRM(0x04) |= 2 << 14;
  CRM(0x14) |= 1 << 17 | 1 << 18;
  CRM(0x18) |= 1 << 0 | 1 << 9 | 1 << 11;
  CRM(0x1C) |= 1 << 1 | 1 << 4;

  /* PA8 to PA10 are the high sides; PA7, PB0 and PB1 the low sides. */
  GPIOA(0x20) = 0x20000000;
  GPIOA(0x24) = 0x222;
  GPIOB(0x20) = 0x22;
  GPIOA(0x00) |= 0x2A8FCF;
  GPIOB(0x00) = 0xA;
  TMR1(PR) = PERIOD - 1;
  TMR1(BRK) = 1 << 15 | 60;
  TMR1(CTRL1) = 1;

  TMR3(DIV) = TMR6(DIV) = 119;
  TMR3(PR) = 0xFFFF;
  TMR3(SWEVT) = TMR6(SWEVT) = 1;
  TMR3(CTRL1) = 1;
  TMR6(ISTS) = 0;
  TMR6(IDEN) = 1;
  EXINT(POLCFG1) = CMP_LINE;
  enable_irq(12);
  enable_irq(17);

  /* Channel 3 in repeat mode. */
  ADC(0x34) = 3;
  ADC(0x08) = 1 << 22 | 1 << 20 | 7 << 17 | 3;
}

int main(void) {
  set_up();
  /* Holding step 0 leaves the rotor at the start of step 2. */
  commutate(0, START_DUTY);
  for (int i = 0; i < 4; i++) sleep_us(50000);

  uint32_t duty = START_DUTY, interval = 2000, turn = 0;
  uint16_t last = TMR3(CVAL);
  for (int count = 2;; count++) {
    commutate(count % 6, duty);
    /* The current of the winding just switched off pins its lead to a rail for a while. */
    sleep_us(interval / 8);
    await_crossing();
    uint16_t now = TMR3(CVAL);
    interval = (uint16_t)(now - last);
    last = now;

    turn += interval;
    if (count % 6 == 0) {
      rpm = 60000000 / POLE_PAIRS / turn;
      turn = 0;
    }
    uint32_t wanted = ADC(0x4C) * PERIOD / 4095;
    duty = wanted > duty + DUTY_STEP ? duty + DUTY_STEP : wanted + DUTY_STEP < duty ? duty - DUTY_STEP : wanted;
    /* 30 degrees, or less while the rotor gains speed faster than the last interval shows. */
    sleep_us(count < 12 ? interval / 8 : interval / 2);
  }
}
