import fc from 'fast-check';
import { expect, it } from 'vitest';
import { HIGH, LOW } from '../../../src/sim/net.js';
import { SystemRig } from './support.js';

const BLOCKS = ['CRM', 'PWC', 'ERTC', 'WDT', 'WWDT', 'DEBUG'];
const REGISTERS = new SystemRig().fabric.placed
  .filter(({ block }) => BLOCKS.includes(block.name))
  .flatMap(({ block }) => block.registers.map(({ name }) => `${block.name}.${name}`));

const step = fc.record({
  register: fc.constantFrom(...REGISTERS),
  value: fc.oneof(fc.noBias(fc.integer()), fc.constantFrom(0, 0x80, 0x5555, 0xaaaa, 0xcccc)),
  wait: fc.constantFrom(0, 1000, 70_000, 3e6, 2e9),
  event: fc.integer({ min: 0, max: 24 }),
});
type Step = typeof step extends fc.Arbitrary<infer T> ? T : never;

function play(rig: SystemRig, steps: readonly Step[], look: boolean): Record<string, unknown> {
  for (const { register, value, wait, event } of steps) {
    rig.write(register, value);
    if (event < 2) rig.drive('PC13', event ? HIGH : LOW);
    else if (event < 4) rig.deepSleep.set(event === 2);
    else if (event < 6) rig.system.setCrystalFailed(event === 4);
    rig.wait(wait / 2);
    if (look) for (const name of REGISTERS) rig.peek(name);
    rig.wait(wait / 2);
  }
  return rig.sim.state.describe(rig.sim.capture());
}

it('ends in the same state after random writes, with or without a debugger looking on', () => {
  const rig = new SystemRig().startErtc();
  rig.enable('WWDT');
  rig.drive('PC13', LOW);
  const start = rig.sim.capture();
  fc.assert(
    fc.property(fc.array(step, { minLength: 40, maxLength: 60 }), (steps) => {
      rig.sim.restore(start);
      const unseen = play(rig, steps, false);
      rig.sim.restore(start);
      expect(play(rig, steps, true)).toEqual(unseen);
    }),
    { seed: 2, numRuns: 30 },
  );
});
