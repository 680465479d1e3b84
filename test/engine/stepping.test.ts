import { describe, expect, it } from 'vitest';
import { MICROSECOND, MILLISECOND } from '../../src/sim/time.js';
import { buildFirmware, buildSource } from '../support/firmware.js';
import { Probe } from './probe.js';

const busy = buildFirmware('history.c');
const [HARD_FAULT, SVC, SYSTICK] = [3, 11, 15];

/** Firmware whose main runs these lines of assembly, after any C. `here` and `next` are labels in them. */
function program(setUp: string, lines: string, rest = ''): Probe {
  const text = lines.replace(/(here|next):/g, '.global $1; $1:');
  return new Probe(
    buildSource(`#include "runtime.h"
      volatile uint32_t ticks;
      void SysTick_Handler(void) { ticks++; }
      ${rest}
      int main(void) { ${setUp}; __asm__ volatile("${text}" ::: "r0", "r1", "memory"); for (;;) {} }`),
  );
}

const tickEvery = (cycles: number): string => `REG(0xE000E014) = ${cycles - 1}; REG(0xE000E010) = 7`;

async function trace(probe: Probe, motion: 'step' | 'reverse-step', count: number): Promise<number[][]> {
  const places = [[probe.now, probe.pc, probe.exception]];
  while (places.length <= count) {
    expect(await probe.go(motion)).toEqual({ kind: 'step' });
    places.push([probe.now, probe.pc, probe.exception]);
  }
  return places;
}

/** One step, and back, and on again. */
async function stepBothWays(probe: Probe): Promise<void> {
  const forwards = await trace(probe, 'step', 1);
  expect((await trace(probe, 'reverse-step', 1)).reverse()).toEqual(forwards);
  expect(await trace(probe, 'step', 1)).toEqual(forwards);
}

describe('a step', () => {
  it('lets interrupts run unseen, and goes one instruction at a time', async () => {
    const probe = program(tickEvery(50), 'here: .rept 60; nop; .endr');
    await probe.goTo('here');
    const ticks = probe.word('ticks');
    const places = await trace(probe, 'step', 60);
    expect(places.map(([, pc]) => pc - probe.address('here'))).toEqual(places.map((_, i) => 2 * i));
    expect(probe.word('ticks')).toBeGreaterThan(ticks);
  });

  it.each([false, true])('is undone by a step back, with stepsIntoInterrupts %s', async (into) => {
    const probe = new Probe(busy);
    await probe.goTo('SVC_Handler');
    // A tick every 200 cycles, which the steps will meet again as logged writes.
    probe.writeMemory(0xe000e014, Uint8Array.of(199, 0, 0, 0));
    probe.writeMemory(0xe000e018, Uint8Array.of(0, 0, 0, 0));
    await probe.go('reverse-step');
    probe.target.stepsIntoInterrupts = into;
    const forwards = await trace(probe, 'step', 400);
    const exceptions = new Set(forwards.map(([, , exception]) => exception));
    expect([exceptions.has(SVC), exceptions.has(SYSTICK)]).toEqual([true, into]);
    expect(probe.word('ticks')).toBeGreaterThan(0);
    expect((await trace(probe, 'reverse-step', 400)).reverse()).toEqual(forwards);
  });

  it('leaves the machine as a straight run does', async () => {
    const [stepped, straight] = [new Probe(busy), new Probe(busy, 0)];
    await stepped.goTo('work');
    for (let i = 0; i < 1500; i++) {
      stepped.target.stepsIntoInterrupts = i % 500 < 200;
      await stepped.go(i % 3 ? 'step' : { kind: 'range-step', start: stepped.pc, end: stepped.pc + 8 });
    }
    straight.runUntil(stepped.now);
    expect(stepped.describe()).toEqual(straight.describe());
  });

  it.each([
    ['an SVC', 'svc 0', SVC, 'SVC_Handler'],
    ['a fault', 'udf 0', HARD_FAULT, 'HardFault_Handler'],
  ])('enters %s that it causes', async (_, instruction, exception, handler) => {
    const probe = program('', `here: ${instruction}`);
    await probe.goTo('here');
    await stepBothWays(probe);
    expect([probe.exception, probe.pc]).toEqual([exception, probe.address(handler)]);
  });

  it('leaves a handler', async () => {
    const probe = program(tickEvery(1000), 'here: b here');
    await probe.goTo('SysTick_Handler');
    for (let i = 0; i < 10 && probe.exception === SYSTICK; i++) await probe.go('step');
    expect([probe.exception, probe.pc, probe.word('ticks')]).toEqual([0, probe.address('here'), 1]);
  });

  it('back from the start of a handler goes to the code that it interrupted', async () => {
    const probe = program(tickEvery(1000), 'here: b here');
    await probe.goTo('SysTick_Handler');
    await probe.go('reverse-step');
    expect([probe.exception, probe.pc]).toEqual([0, probe.address('here')]);
  });

  it('stops at a breakpoint in an unseen interrupt, in both directions', async () => {
    const probe = program(tickEvery(80_000), 'here: wfi; next: nop');
    await probe.goTo('here');
    expect(await probe.goTo('SysTick_Handler', 'step')).toEqual({ kind: 'breakpoint' });
    const { now } = probe;
    await probe.goTo('next');
    expect(await probe.goTo('SysTick_Handler', 'reverse-step')).toEqual({ kind: 'breakpoint' });
    expect([probe.now, probe.exception]).toEqual([now, SYSTICK]);
  });

  it('over WFI sleeps until the interrupt has run', async () => {
    const probe = program(tickEvery(8_000_000), 'here: wfi; next: nop');
    await probe.goTo('here');
    await stepBothWays(probe);
    expect([probe.pc, probe.word('ticks')]).toEqual([probe.address('next'), 1]);
    expect(probe.now).toBeGreaterThan(1000 * MILLISECOND);
  });

  it('enters the interrupt when the core sleeps on exit', async () => {
    const probe = program(`${tickEvery(1000)}; REG(0xE000ED10) = 2`, 'here: wfi');
    await probe.goTo('here');
    const forwards = await trace(probe, 'step', 30);
    expect(forwards.slice(1).every(([, , exception]) => exception === SYSTICK)).toBe(true);
    expect((await trace(probe, 'reverse-step', 30)).reverse()).toEqual(forwards);
  });

  it('of a branch to itself takes one turn', async () => {
    const probe = program('', 'here: b here');
    probe.runUntil(100 * MILLISECOND);
    await probe.go('step');
    const { now } = probe;
    await stepBothWays(probe);
    expect(probe.now - now).toBeLessThan(MICROSECOND);
  });

  it('goes both ways with the slowest clock', async () => {
    const probe = program('REG(0x40021004) = 15 << 4', 'here: svc 0', 'void SVC_Handler(void) {}');
    await probe.goTo('here');
    const forwards = await trace(probe, 'step', 4);
    expect(forwards[1][0] - forwards[0][0]).toBeGreaterThan(12 * 64 * MICROSECOND - 1);
    expect((await trace(probe, 'reverse-step', 4)).reverse()).toEqual(forwards);
  });

  it('waits for the input that a semihosting call asks for', async () => {
    const probe = program('', 'here: bkpt 0xab; next: nop');
    probe.semihost = () => (probe.readRegister('r11') === 7 ? undefined : { kind: 'blocked' });
    await probe.goTo('here');
    const step = probe.go('step');
    expect(probe.target.running).toBe(true);
    probe.writeRegister('r11', 7);
    expect([await step, probe.pc]).toEqual([{ kind: 'step' }, probe.address('next')]);
  });

  it('stays in its task while others run, in both directions', async () => {
    const probe = new Probe(buildFirmware('tasks.c'));
    for (let i = 0; i < 4; i++) await probe.goTo('PendSV_Handler');
    while (probe.exception !== 0) await probe.go('step');
    const stack = probe.readRegister('psp');
    const forwards = await trace(probe, 'step', 300);
    expect(Math.abs(probe.readRegister('psp') - stack)).toBeLessThan(64);
    const { now } = probe;
    await probe.goTo('PendSV_Handler', 'reverse-continue');
    expect(probe.now).toBeGreaterThan(forwards[0][0]);
    probe.runUntil(now);
    expect((await trace(probe, 'reverse-step', 300)).reverse()).toEqual(forwards);
  });

  it('stops at the reset vector after a reset, and goes back across it', async () => {
    const probe = program('', 'ldr r0, =0xE000ED0C; ldr r1, =0x05FA0004; str r1, [r0]; here: b here');
    await probe.goTo('main');
    const forwards = await trace(probe, 'step', 8);
    expect(forwards.map(([, pc]) => pc)).toContain(probe.address('Reset_Handler'));
    expect((await trace(probe, 'reverse-step', 8)).reverse()).toEqual(forwards);
  });
});

describe('a range step', () => {
  it('runs a loop, with its interrupts, until the PC leaves the range', async () => {
    const probe = program(tickEvery(100), 'movw r0, 1000; here: subs r0, 1; bne here; next: nop');
    await probe.goTo('here');
    const [start, end] = [probe.address('here'), probe.address('next')];
    expect(await probe.go({ kind: 'range-step', start, end })).toEqual({ kind: 'step' });
    expect([probe.pc, probe.readRegister('r0')]).toEqual([end, 0]);
    expect(probe.word('ticks')).toBeGreaterThan(20);
  });

  it('stops at a breakpoint within the range', async () => {
    const probe = program('', 'here: nop; nop; next: nop; nop');
    await probe.goTo('here');
    probe.target.setBreakpoints([probe.address('next')]);
    const stop = await probe.go({ kind: 'range-step', start: probe.pc, end: probe.pc + 8 });
    expect([stop.kind, probe.pc]).toEqual(['breakpoint', probe.address('next')]);
  });
});
