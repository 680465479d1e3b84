import { expect, it } from 'vitest';
import { MICROSECOND, MILLISECOND } from '../../src/sim/time.js';
import { ChipRig } from '../support/chip.js';
import { busy as analog } from './busy/analog.js';
import { busy as pins } from './busy/pins.js';
import { busy as serial } from './busy/serial.js';
import { busy as system } from './busy/system.js';
import { busy as timers } from './busy/timers.js';

function busyRig(): ChipRig {
  const rig = new ChipRig();
  for (const busy of [system, timers, analog, pins, serial]) busy(rig);
  return rig;
}

/** The state, and what can be seen from outside it, which shows anything that a block keeps elsewhere. */
function outcome({ sim, fabric }: ChipRig, changes: unknown[]): Record<string, unknown> {
  const registers = fabric.placed.flatMap(({ block, base }) =>
    block.registers.map(({ name, offset }) => [`${block.name} ${name}`, fabric.bus.peek(base + offset, 4)]),
  );
  const state = sim.state.describe(sim.capture());
  return { ...state, ...Object.fromEntries(registers), changes: changes.splice(0) };
}

it.each([0, 33_333, 700 * MICROSECOND])(
  'runs the same after a restore to %i ns with every block busy',
  (start) => {
    const rig = busyRig();
    const changes = rig.record(rig.fabric.net('PB9').high);
    rig.wait(start);
    const snapshot = rig.sim.capture();
    const before = outcome(rig, changes);
    const run = (): Record<string, unknown>[] =>
      [10 * MICROSECOND, 300 * MICROSECOND, 4 * MILLISECOND].map((time) => {
        rig.wait(time);
        return outcome(rig, changes);
      });
    const first = run();
    for (const block of ['TMR1', 'TMR3', 'ERTC', 'WWDT', 'ADC', 'DMA1', 'USART2']) {
      const moved = (name: string): boolean => first.some((later) => later[name] !== before[name]);
      expect(Object.keys(before).filter((name) => name.startsWith(block) && moved(name))).not.toEqual([]);
    }
    // From as far away as can be.
    rig.chip.system.powerCycle();
    rig.wait(MILLISECOND);
    rig.sim.restore(snapshot);
    changes.length = 0;
    expect(outcome(rig, changes)).toEqual({ ...before, changes: [] });
    expect(run()).toEqual(first);
  },
);

it('runs the same whether or not snapshots are taken', () => {
  const [plain, captured] = [busyRig(), busyRig()];
  plain.wait(200 * 7001);
  for (let i = 0; i < 200; i++) {
    captured.wait(7001);
    captured.sim.restore(captured.sim.capture());
  }
  expect(outcome(captured, [])).toEqual(outcome(plain, []));
});
