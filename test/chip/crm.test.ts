import { describe, expect, it } from 'vitest';
import type { ClockName } from '../../src/chip/lines.js';
import { MICROSECOND as US, MILLISECOND as MS } from '../../src/sim/time.js';
import { ChipRig } from '../support/chip.js';

const hz = (rig: ChipRig, name: ClockName): number => rig.fabric.clock(name).hz.value;

/** HEXT times 15, as the system clock. */
function fast(rig = new ChipRig()): ChipRig {
  rig.write('CRM.CTRL', { HEXTEN: 1 });
  rig.write('CRM.CFG', { PLLRCS: 1, PLLMULT3_0: 13 });
  rig.write('CRM.CTRL', { PLLEN: 1 });
  rig.write('CRM.CFG', { SCLKSEL: 2 });
  rig.wait(2200 * US);
  return rig;
}

describe('CRM', () => {
  it('starts on HICK at 8 MHz', () => {
    const rig = new ChipRig();
    expect(rig.read('CRM.CTRL') & 0xffff00ff).toBe(0x83);
    expect([hz(rig, 'HCLK'), hz(rig, 'PCLK1'), hz(rig, 'ADCCLK')]).toEqual([8e6, 8e6, 4e6]);
  });

  it('switches to the PLL only once the crystal has started and the PLL has locked', () => {
    const rig = new ChipRig();
    const rates = rig.record(rig.fabric.clock('HCLK').hz);
    fast(rig);
    expect(rates).toEqual([[2 * MS + 200 * US, 120e6]]);
    expect(rig.read('CRM.CFG.SCLKSTS')).toBe(2);
  });
});
