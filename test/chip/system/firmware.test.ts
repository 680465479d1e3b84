import { describe, expect, it } from 'vitest';
import { SECOND } from '../../../src/sim/time.js';
import { Bench } from '../../support/emulator.js';
import { buildFirmware } from '../../support/firmware.js';
import { MS } from './support.js';

const DAY = 86_400 * SECOND;

/** One scenario of low-power.c. */
function start(scenario: string): Bench {
  return new Bench(buildFirmware('low-power.c', { flags: [`-DSCENARIO=${scenario}`] }));
}

function printed(bench: Bench, limit?: number): number[] {
  expect(bench.finish(limit)).toBe(0);
  return bench.printedWords;
}

describe('firmware on the real core', () => {
  it('sleeps a day in Standby, and starts again with the flags and the calendar', () => {
    const bench = start('standby');
    expect(printed(bench, 2 * DAY)).toEqual([3, 0, 0x4102]);
    // The crystal starts in 180 ms, and waking takes 1.25 ms. SBS resets to 0, so the first second is one step.
    const woke = 180 * MS + SECOND / 256 + (DAY - SECOND) + 1.25 * MS;
    expect(Math.abs(bench.chip.system.lastReset().time - woke)).toBeLessThan(MS / 10);
    expect(bench.raised).toEqual([]);
  });

  it('leaves Deepsleep on an event, on HICK, with SysTick having stood still', () => {
    const bench = start('deepsleep');
    const [time, source, cycles] = printed(bench);
    expect([time, source]).toEqual([2, 0]);
    expect(cycles).toBeLessThan(100);
  });

  it('finds the cause of each reset in the flags', () => {
    const bench = start('resets');
    expect(printed(bench).map((word) => word >>> 24)).toEqual([0x0c, 0x14, 0x24, 0x44]);
    expect(bench.raised.map(({ kind }) => kind)).toEqual(['watchdog-reset', 'watchdog-reset']);
  });

  it('takes one NMI when the crystal fails', () => {
    const bench = start('crystal');
    bench.runUntil(10 * MS);
    bench.inject(() => bench.chip.system.setCrystalFailed(true));
    expect(printed(bench)).toEqual([1, 0]);
  });
});
