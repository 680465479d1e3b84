/* at32emu's demo, for the AT-START-F421 board. Twice a second it moves a light along the three LEDs and
   prints the next prime on USART1. It echoes what you type, and reports the button on PA0.

   Things to try in GDB:
     break next_prime        continue        print primes
     watch primes.latest     continue        reverse-continue
     set var period_ms = 100                 monitor pin PA0 1 */
#include <stdbool.h>
#include <stdint.h>

typedef volatile uint32_t reg;
typedef struct { reg ctrl, cfg, clkint, apb2rst, apb1rst, ahben, apb2en, apb1en; } Crm;
typedef struct { reg cfgr, omode, odrvr, pull, idt, odt, scr, wpr, muxl, muxh; } Gpio;
typedef struct { reg sts, dt, baudr, ctrl1; } Usart;
typedef struct { reg ctrl, load, value; } SysTick;

#define CRM ((Crm *)0x40021000)
#define GPIOA ((Gpio *)0x48000000)
#define GPIOB ((Gpio *)0x48000400)
#define GPIOF ((Gpio *)0x48001400)
#define USART1 ((Usart *)0x40013800)
#define SYSTICK ((SysTick *)0xE000E010)
#define FLASH_PSR (*(reg *)0x40022000)
#define NVIC_ISER (*(reg *)0xE000E100)

enum { CLOCK_HZ = 120000000, BAUD = 115200, USART1_IRQ = 27, LED_COUNT = 3, RECENT = 8 };
enum { STS_RDBF = 1 << 5, STS_TDBE = 1 << 7 };
enum { CTRL1_REN = 1 << 2, CTRL1_TEN = 1 << 3, CTRL1_RDBFIEN = 1 << 5, CTRL1_UEN = 1 << 13 };
enum pin_mode { INPUT, OUTPUT, MUX };

static const struct led { Gpio *port; int pin; } leds[LED_COUNT] = {{GPIOF, 6}, {GPIOF, 7}, {GPIOB, 11}};

volatile uint32_t milliseconds;
uint32_t period_ms = 500;
struct primes { uint32_t count, latest, recent[RECENT]; } primes = {.latest = 1};
struct inbox { char text[256]; volatile uint8_t written, read; } inbox;

static void set_mode(Gpio *port, int pin, enum pin_mode mode) {
  port->cfgr = (port->cfgr & ~(3u << 2 * pin)) | (uint32_t)mode << 2 * pin;
}

/* The LEDs light when their pins are low. */
static void light_only(int lit) {
  for (int i = 0; i < LED_COUNT; i++) {
    leds[i].port->scr = 1u << (i == lit ? leds[i].pin + 16 : leds[i].pin);
  }
}

/* The 8 MHz crystal, times 15. */
static void start_clock(void) {
  FLASH_PSR = 0x153;
  CRM->ctrl |= 1 << 16;
  while (!(CRM->ctrl & 1 << 17)) {}
  CRM->cfg = 1 << 16 | 13 << 18;
  CRM->ctrl |= 1 << 24;
  while (!(CRM->ctrl & 1 << 25)) {}
  CRM->cfg |= 2;
  while ((CRM->cfg >> 2 & 3) != 2) {}
}

static void start_peripherals(void) {
  CRM->ahben |= 1 << 17 | 1 << 18 | 1 << 22;
  CRM->apb2en |= 1 << 14;

  light_only(-1);
  for (int i = 0; i < LED_COUNT; i++) set_mode(leds[i].port, leds[i].pin, OUTPUT);

  GPIOA->pull |= 2 << 2 * 0 | 1 << 2 * 10; /* The button is pulled down, and RX up. */
  GPIOA->muxh |= 1 << 4 | 1 << 8;
  set_mode(GPIOA, 9, MUX);
  set_mode(GPIOA, 10, MUX);
  USART1->baudr = (CLOCK_HZ + BAUD / 2) / BAUD;
  USART1->ctrl1 = CTRL1_UEN | CTRL1_TEN | CTRL1_REN | CTRL1_RDBFIEN;
  NVIC_ISER = 1 << USART1_IRQ;

  SYSTICK->load = CLOCK_HZ / 1000 - 1;
  SYSTICK->value = 0;
  SYSTICK->ctrl = 7;
}

static void put_char(char c) {
  while (!(USART1->sts & STS_TDBE)) {}
  USART1->dt = c;
}

static void put_text(const char *text) {
  while (*text) put_char(*text++);
}

static void put_number(uint32_t number) {
  if (number >= 10) put_number(number / 10);
  put_char('0' + number % 10);
}

static bool is_prime(uint32_t number) {
  for (uint32_t divisor = 2; divisor * divisor <= number; divisor++) {
    if (number % divisor == 0) return false;
  }
  return true;
}

uint32_t next_prime(void) {
  uint32_t candidate = primes.latest + 1;
  while (!is_prime(candidate)) candidate++;
  primes.recent[primes.count++ % RECENT] = candidate;
  primes.latest = candidate;
  return candidate;
}

static void report_prime(void) {
  uint32_t prime = next_prime();
  put_text("prime ");
  put_number(primes.count);
  put_text(" is ");
  put_number(prime);
  put_text("\r\n");
}

static void report_button(void) {
  static bool was_down;
  bool down = GPIOA->idt & 1;
  if (down != was_down) put_text(down ? "button pressed\r\n" : "button released\r\n");
  was_down = down;
}

int main(void) {
  start_clock();
  start_peripherals();
  put_text("Hello from the AT32F421 at 120 MHz\r\n");

  uint32_t due = 0;
  for (;;) {
    if ((int32_t)(milliseconds - due) >= 0) {
      due += period_ms;
      light_only(primes.count % LED_COUNT);
      report_prime();
    }
    while (inbox.read != inbox.written) put_char(inbox.text[inbox.read++]);
    report_button();
    __asm__ volatile("wfi");
  }
}

void SysTick_Handler(void) {
  milliseconds++;
}

void USART1_IRQHandler(void) {
  if (USART1->sts & STS_RDBF) inbox.text[inbox.written++] = USART1->dt;
}

void Default_Handler(void) {
  for (;;) {}
}

extern uint32_t _estack[], _sidata[], _sdata[], _edata[], _sbss[], _ebss[];

void Reset_Handler(void) {
  for (uint32_t *from = _sidata, *to = _sdata; to < _edata;) *to++ = *from++;
  for (uint32_t *to = _sbss; to < _ebss;) *to++ = 0;
  main();
}

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {
  (void *)_estack,
  Reset_Handler,
  [2 ... 14] = Default_Handler,
  [15] = SysTick_Handler,
  [16 ... 16 + USART1_IRQ - 1] = Default_Handler,
  [16 + USART1_IRQ] = USART1_IRQHandler,
};
