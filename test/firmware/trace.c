/* Greets on RTT channels 0 and 1, ITM port 0 and USART1. Then it echoes RTT channel 0 and the USART, in upper case. */
#include <string.h>
#include "runtime.h"

typedef struct {
  const char *name;
  char *buffer;
  uint32_t size;
  volatile uint32_t write, read, flags;
} Ring;

struct {
  char id[16];
  uint32_t ups, downs;
  Ring up[2], down[1];
} _SEGGER_RTT;

static char terminal[16], logbook[64], keys[8];
volatile uint32_t turns;

static void put(Ring *ring, char c) {
  uint32_t next = (ring->write + 1) % ring->size;
  while (next == ring->read) {}
  ring->buffer[ring->write] = c;
  ring->write = next;
}

static void put_text(Ring *ring, const char *text) {
  while (*text) put(ring, *text++);
}

static void send(char c) {
  while (!(REG(0x40013800) & 0x80)) {}
  REG(0x40013804) = c;
}

static char upper(char c) { return c >= 'a' && c <= 'z' ? c - 32 : c; }

void greeted(void) {}

int main(void) {
  _SEGGER_RTT.ups = 2;
  _SEGGER_RTT.downs = 1;
  _SEGGER_RTT.up[0] = (Ring){"Terminal", terminal, sizeof terminal};
  _SEGGER_RTT.up[1] = (Ring){"Log", logbook, sizeof logbook};
  _SEGGER_RTT.down[0] = (Ring){"Terminal", keys, sizeof keys};
  strcpy(_SEGGER_RTT.id, "SEGGER RTT");
  put_text(&_SEGGER_RTT.up[0], "longer than its ring buffer\n");
  put_text(&_SEGGER_RTT.up[1], "log\n");
  if (REG(0xE0000E80) & REG(0xE0000E00) & 1) {
    for (const char *c = "itm"; *c; c++) *(volatile char *)0xE0000000 = *c;
  }
  greeted();

  /* USART1 at 115200 baud on PA9 and PA10. */
  REG(0x40021014) |= 1 << 17;
  REG(0x40021018) |= 1 << 14;
  REG(0x48000024) = 0x110;
  REG(0x48000000) |= 0xA << 18;
  REG(0x40013808) = 69;
  REG(0x4001380C) = 0x200C;
  for (const char *c = "usart\n"; *c; c++) send(*c);

  for (Ring *down = &_SEGGER_RTT.down[0];; turns++) {
    if (REG(0x40013800) & 0x20) send(upper(REG(0x40013804)));
    if (down->read == down->write) continue;
    put(&_SEGGER_RTT.up[0], upper(down->buffer[down->read]));
    down->read = (down->read + 1) % down->size;
  }
}
