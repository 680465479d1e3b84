import { describe, expect, it } from 'vitest';
import { HIGH, LOW } from '../../src/sim/net.js';
import { ChipRig } from '../support/chip.js';

function setUp(): ChipRig {
  const rig = new ChipRig();
  rig.enable('GPIOA', 'GPIOB', 'SCFG');
  return rig;
}

describe('EXINT', () => {
  it.each([
    ['POLCFG1', [1, 0]],
    ['POLCFG2', [0, 1]],
  ])('flags only the edge that %s selects', (register, expected) => {
    const rig = setUp();
    rig.write('EXINT.INTEN', 1);
    rig.write(`EXINT.${register}`, 1);
    const flags = [HIGH, LOW].map((drive) => {
      rig.write('EXINT.INTSTS', 1);
      rig.drive('PA0', drive);
      return rig.read('EXINT.INTSTS');
    });
    expect(flags).toEqual(expected);
  });

  it('follows the port that SCFG selects, and holds its interrupt until the flag is cleared', () => {
    const rig = setUp();
    const irq = rig.interrupt('EXINT15_4');
    rig.write('SCFG.EXINTC2', { EXINT5: 1 });
    rig.write('EXINT.INTEN', 1 << 5);
    rig.write('EXINT.POLCFG1', 1 << 5);
    rig.drive('PA5', HIGH);
    expect(irq.value).toBe(false);
    rig.drive('PB5', HIGH);
    rig.drive('PB5', LOW);
    rig.write('EXINT.INTSTS', 0);
    expect(irq.value).toBe(true);
    rig.write('EXINT.INTSTS', 1 << 5);
    expect(irq.value).toBe(false);
  });

  it('pulses the core and the ADC for an event, and sets no flag', () => {
    const rig = setUp();
    const lines = (['core.event', 'EXINT.line11', 'EXINT.line15'] as const).map((name) =>
      rig.record(rig.fabric.line(name)),
    );
    rig.write('EXINT.EVTEN', 1 << 11);
    rig.write('EXINT.POLCFG1', 1 << 11);
    rig.drive('PA11', HIGH);
    expect(lines.map((changes) => changes.length)).toEqual([2, 2, 0]);
    expect(rig.read('EXINT.INTSTS')).toBe(0);
  });

  it('triggers by software, and clears the trigger with the flag', () => {
    const rig = setUp();
    rig.write('EXINT.INTEN', 0x10);
    rig.write('EXINT.SWTRG', 0x10);
    expect([rig.read('EXINT.INTSTS'), rig.read('EXINT.SWTRG')]).toEqual([0x10, 0x10]);
    rig.write('EXINT.INTSTS', 0x10);
    expect([rig.read('EXINT.INTSTS'), rig.read('EXINT.SWTRG')]).toEqual([0, 0]);
  });

  it('has no lines 18 and 20', () => {
    const rig = setUp();
    rig.write('EXINT.INTEN', 0xffffffff);
    expect(rig.read('EXINT.INTEN')).toBe(0x2bffff);
  });
});
