import { expect, test } from 'vitest';
import { ChipRig } from '../../support/chip.js';
import { seeded } from '../../support/random.js';
import { busy } from '../busy/serial.js';

const BLOCKS = ['USART1', 'USART2', 'SPI1', 'SPI2', 'I2C1', 'I2C2'];
const DIVIDERS = /BAUDR|CLKCTRL|I2SCLK/;

/** Makes seeded random accesses, and returns every value read and every change of an interrupt. */
function exercise(rig: ChipRig, seed: number): unknown[] {
  const random = seeded(seed);
  const paths = rig.fabric.placed
    .filter(({ block }) => BLOCKS.includes(block.name))
    .flatMap(({ block }) => block.registers.map(({ name }) => `${block.name}.${name}`));
  const seen: unknown[] = [];
  const stops = [...rig.fabric.interrupts.values()]
    .flat()
    .map((line, n) => rig.sim.observe(line, () => seen.push([n, rig.sim.now])));
  for (let i = 0; i < 3000; i++) {
    const path = paths[random(paths.length)];
    const value = DIVIDERS.test(path) ? random(48) : rig.peek(path) ^ (1 << random(16));
    if (random(2)) seen.push(rig.read(path));
    else rig.write(path, value);
    rig.wait(random(4000));
  }
  for (const stop of stops) stop();
  return seen;
}

function busyRig(): ChipRig {
  const rig = new ChipRig();
  busy(rig);
  return rig;
}

test.each([1, 2, 3, 4])(
  'random accesses (seed %i) repeat after a restore, and ignore who watches',
  (seed) => {
    const rig = busyRig();
    const snapshot = rig.sim.capture();
    const first = exercise(rig, seed);
    rig.sim.restore(snapshot);
    expect(exercise(rig, seed)).toEqual(first);

    const watched = busyRig();
    for (const pin of watched.fabric.options.part.pins) watched.record(watched.fabric.net(pin).level);
    expect(exercise(watched, seed)).toEqual(first);
  },
);
