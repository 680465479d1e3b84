import { describe, expect, it } from 'vitest';
import { LOW } from '../../../src/sim/net.js';
import { SECOND } from '../../../src/sim/time.js';
import { MS, SystemRig, US } from './support.js';

describe('WDT', () => {
  /** LICK is already running, so timeouts count from 1 ms in ticks of 25 us. */
  function started(DIV: number, RLD: number): SystemRig {
    const rig = new SystemRig();
    rig.write('CRM.CTRLSTS', { LICKEN: 1, RSTFC: 1 });
    rig.wait(1085 * US);
    rig.write('WDT.CMD', 0x5555);
    rig.write('WDT.DIV', DIV);
    rig.write('WDT.RLD', RLD);
    rig.write('WDT.CMD', 0xaaaa);
    rig.write('WDT.CMD', 0xcccc);
    return rig;
  }

  it.each([
    [0, 2999, 300 * MS],
    [3, 0, 800 * US],
    [7, 0xfff, 26_214.4 * MS],
  ])('resets the chip once, after (RLD + 1) x 4 x 2^DIV ticks (DIV %i, RLD %i)', (div, reload, timeout) => {
    const rig = started(div, reload);
    rig.wait(100 * SECOND);
    expect(rig.resets).toEqual([[1085 * US + timeout, 'system']]);
    expect(rig.resetFlags).toEqual(['NRSTF', 'WDTRSTF']);
    expect(rig.warned).toMatch(/^watchdog-reset: the watchdog \(WDT\)/);
  });

  it('is kept at bay by reloads, and cannot be stopped through LICKEN', () => {
    const rig = started(0, 99);
    rig.write('CRM.CTRLSTS', { LICKEN: 0 });
    for (let i = 0; i < 10; i++) {
      rig.wait(9 * MS);
      rig.write('WDT.CMD', 0xaaaa);
    }
    expect(rig.resets).toEqual([]);
    rig.wait(10 * MS);
    expect(rig.resets.length).toBe(1);
  });

  it('counts what is left at a new divider', () => {
    const rig = started(0, 99);
    rig.wait(4 * MS);
    rig.write('WDT.CMD', 0x5555);
    rig.write('WDT.DIV', 1);
    rig.wait(SECOND);
    expect(rig.resets[0][0]).toBe(1085 * US + 4 * MS + 12 * MS);
  });

  it('shows updates in progress, and refuses them once another command has locked it', () => {
    const rig = started(1, 50);
    expect(rig.read('WDT.STS')).toBe(3);
    rig.wait(MS);
    rig.write('WDT.RLD', 7);
    expect([rig.read('WDT.STS'), rig.read('WDT.RLD')]).toEqual([0, 50]);
    expect(rig.warned).toMatch(/protected-write.*0x5555/);
  });

  it('starts by itself when the user system data says so, but not while in reset', () => {
    const rig = new SystemRig().withOptions(0xfe);
    rig.wait(500 * MS);
    expect(rig.resets).toEqual([[85 * US + 409.6 * MS, 'system']]);
    rig.drive('NRST', LOW);
    rig.wait(10 * SECOND);
    expect(rig.resets.length).toBe(2);
  });
});

describe('WWDT', () => {
  /** 4096 x 2 cycles of 8 MHz. */
  const STEP = 1024 * US;

  function started(WIN = 0x7f): SystemRig {
    const rig = new SystemRig();
    rig.enable('WWDT');
    rig.write('WWDT.CFG', { WIN, DIV: 1, RLDIEN: 1 });
    rig.write('WWDT.CTRL', 0xff);
    return rig;
  }

  it('counts down, interrupts at 0x40 and resets one step later', () => {
    const rig = started();
    const interrupt = rig.record(rig.interrupt('WWDT'));
    rig.wait(10 * STEP + 1);
    expect(rig.read('WWDT.CTRL.CNT')).toBe(0x75);
    expect(rig.fabric.bus.steadyUntil(rig.address('WWDT.CTRL'))).toBe(11 * STEP);
    rig.wait(SECOND);
    expect(interrupt[0]).toEqual([63 * STEP, true]);
    expect(rig.resets).toEqual([[64 * STEP, 'system']]);
    expect(rig.resetFlags.at(-1)).toBe('WWDTRSTF');
    expect(rig.warned).toMatch(/^watchdog-reset: the window watchdog \(WWDT\).*below 0x40[^\n]*$/);
  });

  it('takes a reload inside the window, and resets on one above it', () => {
    const rig = started(0x70);
    rig.wait(15 * STEP);
    rig.write('WWDT.CTRL', 0x7f);
    rig.wait(14 * STEP);
    expect(rig.resets).toEqual([]);
    rig.write('WWDT.CTRL', 0x7f);
    rig.wait(0);
    expect(rig.resets.length).toBe(1);
    expect(rig.warned).toMatch(/reloaded at 0x71, above its window of 0x70/);
  });

  it('resets at once when bit 6 is written as 0', () => {
    const rig = started();
    rig.write('WWDT.CTRL', 0x3f);
    rig.wait(0);
    expect(rig.resets).toEqual([[0, 'system']]);
  });

  it('stands still in Deepsleep', () => {
    const rig = started();
    rig.deepSleep.set(true);
    rig.wait(SECOND);
    expect([rig.resets, rig.read('WWDT.CTRL')]).toEqual([[], 0xff]);
  });
});
