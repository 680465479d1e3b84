/*
 * Workloads for speed against real time, at 120 MHz. Build with -DWORKLOAD=NAME -DSECONDS=N.
 * Each lasts that long, and gives status 0 only if it saw what it should.
 */
#include <string.h>
#include "runtime.h"

#define CRM(offset) REG(0x40021000 + (offset))
#define GPIOA(offset) REG(0x48000000 + (offset))
#define TMR1(offset) REG(0x40012C00 + (offset))
#define ADC(offset) REG(0x40012400 + (offset))
#define USART1 0x40013800
#define USART(offset) REG(USART1 + (offset))
#define DMA_CLR REG(0x40020004)
#define DMA(channel, offset) REG(0x40020008 + 20 * ((channel) - 1) + (offset))
#define SYSTICK(offset) REG(0xE000E010 + (offset))

enum { HZ = 120000000, BAUD = 115200, TDBE = 1 << 7, TDC = 1 << 6 };
static const char LINE[64] = "The quick brown fox jumps over the lazy dog, again and again..\r\n";

static void start_dma(int channel, uint32_t control, uint32_t peripheral, const volatile void *memory, int count) {
  DMA(channel, 0) = 0;
  DMA(channel, 4) = count;
  DMA(channel, 8) = peripheral;
  DMA(channel, 12) = (uint32_t)memory;
  DMA(channel, 0) = control | 1 << 7 | 1;
}

static void open_usart(void) {
  GPIOA(0x24) = 0x110;
  GPIOA(0x00) |= 0xA << 18;
  USART(0x08) = (HZ + BAUD / 2) / BAUD;
  USART(0x0C) = 1 << 13 | 1 << 3 | 1 << 2;
}

/* Delays of a millisecond, each a spin on SysTick's count flag. */
int delay(void) {
  for (int i = 0; i < SECONDS * 1000; i++) {
    uint32_t status;
    SYSTICK(4) = HZ / 8 / 1000;
    SYSTICK(8) = 0;
    SYSTICK(0) |= 1;
    do status = SYSTICK(0);
    while ((status & 1) && !(status & 1 << 16));
    SYSTICK(0) &= ~1;
  }
  return 0;
}

/* A driver library is compiled apart, so its calls stay calls at -O2. */
__attribute__((noipa)) static int flag_is_set(uint32_t usart, uint32_t flag) {
  if (REG(usart) & flag) return 1;
  return 0;
}

/* Prints without a pause, and waits for two flags around each byte. */
int transmit(void) {
  open_usart();
  for (int i = 0; i < SECONDS * BAUD / 10; i++) {
    while (!flag_is_set(USART1, TDBE)) {}
    USART(0x04) = LINE[i % sizeof LINE];
    while (!flag_is_set(USART1, TDC)) {}
  }
  return 0;
}

static volatile uint16_t samples[3];
static volatile uint32_t periods;
static int32_t integral;

/* A PI regulator on the three samples of each period. */
void IRQ9_Handler(void) {
  DMA_CLR = 0xF;
  int32_t error = 2048 - samples[0] + (samples[1] - samples[2]) / 16;
  integral += error - integral / 64;
  uint32_t duty = 3000 + (error + integral / 64) / 4 + periods % 64;
  TMR1(0x34) = duty;
  TMR1(0x38) = 6000 - duty;
  TMR1(0x3C) = duty / 2;
  periods++;
}

/* Three PWM outputs at 20 kHz. Each period starts a scan of PA0 to PA2, whose DMA transfer interrupts. */
int control(void) {
  GPIOA(0x24) = 0x222;
  GPIOA(0x00) |= 0x2A << 16 | 0x3F;
  start_dma(1, 1 << 10 | 1 << 8 | 1 << 5 | 1 << 1, (uint32_t)&ADC(0x4C), samples, 3);
  enable_irq(9);
  CRM(0x04) |= 2 << 14;
  ADC(0x04) = 1 << 8;
  ADC(0x10) = 0111;
  ADC(0x2C) = 2 << 20;
  ADC(0x34) = 2 << 10 | 1 << 5;
  ADC(0x08) = 1 << 20 | 1 << 8 | 1;
  TMR1(0x2C) = HZ / 20000 - 1;
  TMR1(0x34) = 3000;
  TMR1(0x18) = 0x6868;
  TMR1(0x1C) = 0x68;
  TMR1(0x20) = 0x111;
  TMR1(0x44) = 1 << 15;
  TMR1(0x14) = 1;
  TMR1(0x00) = 1;
  while (periods < SECONDS * 20000) {}
  return !(samples[0] > samples[1] && samples[1] > samples[2]);
}

static volatile uint32_t blocks, wrong;
static char received[sizeof LINE];

void IRQ10_Handler(void) {
  DMA_CLR = 0xFF0;
  wrong |= memcmp(received, LINE, sizeof LINE);
  memset(received, 0, sizeof received);
  if (++blocks < SECONDS * BAUD / 10 / sizeof LINE) start_dma(2, 1 << 4, USART1 + 4, LINE, sizeof LINE);
}

/* DMA sends blocks from PA9, and takes them back in through a wire to PA10. */
int loopback(void) {
  open_usart();
  USART(0x14) = 1 << 7 | 1 << 6;
  enable_irq(10);
  start_dma(3, 1 << 5 | 1 << 1, USART1 + 4, received, sizeof received);
  start_dma(2, 1 << 4, USART1 + 4, LINE, sizeof LINE);
  while (blocks < SECONDS * BAUD / 10 / sizeof LINE) {}
  return wrong != 0;
}

/* A SysTick interrupt each millisecond, and sleep between. */
void SysTick_Handler(void) { periods++; }

int doze(void) {
  SYSTICK(4) = HZ / 1000 - 1;
  SYSTICK(0) = 7;
  while (periods < SECONDS * 1000) __asm__ volatile("wfi");
  return 0;
}

int main(void) {
  clock_120mhz();
  CRM(0x14) |= 1 << 17 | 1 << 0;
  CRM(0x18) |= 1 << 14 | 1 << 11 | 1 << 9;
  return WORKLOAD();
}
