import { describe, expect, it } from 'vitest';
import { INPUT, MUX, type PinSetting } from '../../src/chip/peripherals/gpio.js';
import { padDrive } from '../../src/chip/peripherals/pad.js';
import { FLOAT, HIGH, LOW, PULL_DOWN, PULL_UP, type Drive } from '../../src/sim/net.js';
import { Output } from '../../src/sim/signal.js';
import { Sim } from '../../src/sim/sim.js';

const MUXED: PinSetting = { mode: MUX, column: 1, openDrain: false, pull: 'none' };

function setUp() {
  const setting = new Output(MUXED);
  const peripheral = new Output<boolean | undefined>(true);
  const override = new Output<Drive | undefined>(undefined);
  const drive = padDrive({ setting, data: new Output(false) }, [undefined, [peripheral]], [override]);
  return { setting, peripheral, override, drive };
}

describe('a pad', () => {
  it.each<[Partial<PinSetting>, boolean | undefined, Drive]>([
    [{}, true, HIGH],
    [{ openDrain: true }, true, FLOAT],
    [{ openDrain: true, pull: 'up' }, true, PULL_UP],
    [{ openDrain: true, pull: 'up' }, false, LOW],
    [{ pull: 'down' }, undefined, PULL_DOWN],
    [{ column: 0 }, true, FLOAT],
  ])('muxed with %o, and given %s, drives %o', (changes, level, expected) => {
    const { setting, peripheral, drive } = setUp();
    setting.set({ ...MUXED, ...changes });
    peripheral.set(level);
    expect(drive.value).toBe(expected);
  });

  it('is taken from its function by an override', () => {
    const { override, drive } = setUp();
    override.set(PULL_DOWN);
    expect(drive.value).toBe(PULL_DOWN);
  });

  it('watches its function only while it is muxed and observed', () => {
    const { setting, peripheral, drive } = setUp();
    const watched = [peripheral.watched];
    new Sim().observe(drive, () => {});
    watched.push(peripheral.watched);
    setting.set({ ...MUXED, mode: INPUT });
    expect([...watched, peripheral.watched]).toEqual([false, true, false]);
  });
});
