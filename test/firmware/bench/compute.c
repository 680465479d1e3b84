/* Compute-bound workloads. Build with -DWORKLOAD=NAME -DROUNDS=N. It prints a line after each quarter. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include "runtime.h"

static uint32_t seed = 1;
static uint32_t next(void) { return seed = seed * 1664525 + 1013904223; }

/* A checksum, a sieve, a sort, a matrix product and a tokeniser. */
uint32_t integer(void) {
  static uint8_t bytes[1024];
  static int32_t a[12][12], b[12][12], keys[96];
  uint32_t crc = ~0u, sum = 0;
  for (int i = 0; i < 256; i++) {
    crc ^= next() >> 24;
    for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320 : 0);
  }
  for (int i = 0; i < 1024; i++) bytes[i] = 1;
  for (int i = 2; i < 1024; i++) {
    if (!bytes[i]) continue;
    sum += crc % i;
    for (int j = 2 * i; j < 1024; j += i) bytes[j] = 0;
  }
  for (int i = 0; i < 96; i++) {
    int32_t key = next(), j = i;
    for (; j > 0 && keys[j - 1] > key; j--) keys[j] = keys[j - 1];
    keys[j] = key;
  }
  for (int i = 0; i < 144; i++) a[i / 12][i % 12] = keys[i % 96] >> 22, b[i % 12][i / 12] = next() >> 24;
  for (int i = 0; i < 12; i++) {
    for (int j = 0; j < 12; j++) {
      int32_t cell = 0;
      for (int k = 0; k < 12; k++) cell += a[i][k] * b[k][j];
      sum = sum * 3 + cell;
    }
  }
  int state = 0;
  for (const char *c = "set speed=1200; wait 0x1f, -35 (gain*4)/9; if x<7 stop; else go 88"; *c; c++) {
    switch (state) {
      case 0: state = *c >= 'a' ? 1 : *c >= '0' && *c <= '9' ? 2 : *c == ' ' ? 0 : 4; break;
      case 1: if (*c < 'a') state = 0, sum += 1; break;
      case 2: state = *c == 'x' ? 3 : *c >= '0' && *c <= '9' ? 2 : 0; sum += *c; break;
      case 3: if (*c < '0') state = 4; break;
      default: state = 0, sum ^= *c; break;
    }
  }
  return sum;
}

static int compare(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

/* Many short calls into newlib. */
uint32_t libc(void) {
  static int values[64];
  char text[64], copy[64];
  uint32_t sum = 0;
  for (int i = 0; i < 64; i++) values[i] = next() >> 12;
  qsort(values, 64, sizeof *values, compare);
  for (int i = 0; i < 16; i++) {
    snprintf(text, sizeof text, "%d %x %-6s|", values[i], values[63 - i], i & 1 ? "odd" : "even");
    strcpy(copy, text);
    memmove(copy + 1, copy, strlen(copy) + 1);
    sum = sum * 7 + strtol(text, 0, 10) + (strcmp(text, copy) > 0) + (strchr(text, '|') - text);
    sum += (int *)bsearch(&values[3 * i], values, 64, sizeof *values, compare) - values;
  }
  return sum;
}

/* Single and double precision through libgcc and libm. */
uint32_t soft_float(void) {
  float integral = 0, error = 0;
  double x = 0.1, y = 0;
  for (int i = 0; i < 48; i++) {
    float target = sinf((next() >> 20) * 0.001f), change = target - error;
    error += change * 0.25f;
    integral += sqrtf(error * error + 1) / 3;
    double t = x * x - y * y - 0.4;
    y = 2 * x * y + 0.3;
    x = t / (1 + 0.01 * i);
  }
  return (uint32_t)(integral * 1000) + (int32_t)(x * 1e6);
}

#define OP3(name, a, b, c) ({ int32_t out; __asm__(#name " %0, %1, %2, %3" : "=r"(out) : "r"(a), "r"(b), "r"(c)); out; })
#define OP2(name, a, b) ({ int32_t out; __asm__(#name " %0, %1, %2" : "=r"(out) : "r"(a), "r"(b)); out; })
#define SSAT16(a) ({ int32_t out; __asm__("ssat %0, #16, %1" : "=r"(out) : "r"(a)); out; })

/* A Q15 FIR filter, a Q31 biquad and a mixer, with the DSP instructions. */
uint32_t dsp(void) {
  static int32_t pairs[128 + 16], taps[16], out[128];
  int32_t x1 = 0, x2 = 0, y1 = 0, y2 = 0, mix = 0;
  for (int i = 0; i < 128 + 16; i++) pairs[i] = next();
  for (int i = 0; i < 16; i++) taps[i] = next() & 0x0fff0fff;
  for (int i = 0; i < 128; i++) {
    int32_t total = 0;
    for (int k = 0; k < 16; k++) total = OP3(smlad, pairs[i + k], taps[k], total);
    out[i] = SSAT16(total >> 13);
  }
  for (int i = 0; i < 128; i++) {
    int32_t x = out[i] << 12;
    int64_t total = 0x04000000LL * x + 0x08000000LL * x1 + 0x04000001LL * x2 + 0x3a000003LL * y1 - 0x15000007LL * y2;
    x2 = x1, x1 = x, y2 = y1, y1 = total >> 30;
    mix = OP2(qadd16, OP2(shadd16, mix, pairs[i]), y1);
  }
  return mix;
}

/* Writes a new loop into RAM each round and makes it hot, so that there is no end of code to translate. */
uint32_t rewriting(void) {
  /* adds r0, #N; subs r1, #1; bne to the start; bx lr */
  static volatile uint16_t code[64][4];
  volatile uint16_t *loop = code[next() >> 26];
  loop[0] = 0x3000 | next() >> 24, loop[1] = 0x3901, loop[2] = 0xD1FC, loop[3] = 0x4770;
  __asm__ volatile("dsb; isb" ::: "memory");
  return ((uint32_t (*)(uint32_t, uint32_t))((uint32_t)loop | 1))(0, 20000);
}

/* PWM at a 6,000th of the clock on PA8. With -DPWM=0 it is set up and left stopped. */
static inline void start_pwm(int running) {
  REG(0x40021014) |= 1 << 17;
  REG(0x40021018) |= 1 << 11;
  REG(0x48000024) = 2;
  REG(0x48000000) |= 2 << 16;
  REG(0x40012C2C) = 5999;
  REG(0x40012C34) = 3000;
  REG(0x40012C18) = 0x60;
  REG(0x40012C20) = 1;
  REG(0x40012C44) = 1 << 15;
  REG(0x40012C00) = running;
}

int main(void) {
  uint32_t sum = 0;
#ifdef PWM
  start_pwm(PWM);
#endif
  for (int quarter = 0; quarter < 4; quarter++) {
    for (int i = 0; i < ROUNDS / 4; i++) sum = sum * 31 + WORKLOAD();
    print_hex(sum);
  }
}
