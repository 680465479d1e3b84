import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseBoardFile } from '../../src/board/board-file.js';
import { readImage } from '../../src/firmware/read.js';
import { FLOAT, HIGH, LOW } from '../../src/sim/net.js';
import { derived } from '../../src/sim/signal.js';
import { MICROSECOND, MILLISECOND, NEVER } from '../../src/sim/time.js';
import { BoardRig } from './rig.js';

const HIGHS = ['PA8', 'PA9', 'PA10'] as const;
const LOWS = ['PA7', 'PB0', 'PB1'] as const;
const SENSE = ['PA0', 'PA4', 'PA5'] as const;
const PINS = {
  high: HIGHS,
  low: LOWS,
  sense: SENSE,
  neutral: 'PA1',
  voltageSense: 'PA6',
  currentSense: 'PA3',
};
const MOTOR = {
  kv: 1000,
  poles: 14,
  resistance: 0.2,
  inductance: '20uH',
  inertia: 1e-5,
  supply: 10,
  load: 0,
};
/** Newton metres per amp at 1000 rpm a volt. */
const KT = 30 / Math.PI / 1000;
const STALLED = { load: '100Nm' };

class MotorRig extends BoardRig {
  readonly motor = this.board.part('bldc');

  constructor(options: Record<string, unknown> = {}) {
    super({ parts: [{ type: 'bldc', ...PINS, ...MOTOR, ...options }] });
  }

  get rpm() {
    return Number(this.motor.get('rpm'));
  }

  get amps() {
    return Number(this.motor.get('current'));
  }

  lead(k: number) {
    return this.board.read(SENSE[k]).volts! * 11;
  }

  /** For each leg: H, L, or anything else for neither. */
  bridge(legs: string) {
    for (const k of [0, 1, 2]) {
      this.drive(HIGHS[k], legs[k] === 'H' ? HIGH : LOW);
      this.drive(LOWS[k], legs[k] === 'L' ? HIGH : LOW);
    }
  }

  /** Commutates at full duty, on the rotor's true angle. */
  spin(duration: number, direction = 1) {
    const steps = ['HL-', 'H-L', '-HL', 'LH-', 'L-H', '-LH'];
    for (const end = this.sim.now + duration; this.sim.now < end; this.wait(5 * MICROSECOND)) {
      const angle = Number(this.motor.get('angle')) + direction / 100;
      this.bridge(steps[Math.floor((angle + 330) / 60 + (direction > 0 ? 0 : 3)) % 6]);
    }
  }
}

function expectNear(actual: number, expected: number, share: number) {
  expect(Math.abs(actual / expected - 1), `${actual} against ${expected}`).toBeLessThan(share);
}

describe('windings', () => {
  it('draws the supply over the resistance when stalled, and shows both on the sense pins', () => {
    const rig = new MotorRig({ ...STALLED, currentOffset: 0.5, voltageDivider: 5 });
    rig.bridge('HL-');
    rig.wait(50 * MILLISECOND);
    expect([rig.amps, rig.rpm]).toEqual([50, 0]);
    expect(rig.board.read('PA3').volts).toBeCloseTo(0.5 + 50 * 0.02);
    expect(rig.board.read('PA6').volts).toBeCloseTo(2);
    expect(rig.board.read('PA1').volts).toBeCloseTo(5 / 11);
    expect(rig.sim.scheduler.next).toBe(NEVER);
  });

  it('holds a lead that is switched off on its diode until the current has died away', () => {
    const rig = new MotorRig(STALLED);
    rig.bridge('HL-');
    rig.wait(100 * MICROSECOND);
    rig.bridge('-L-');
    expect(rig.lead(0)).toBeCloseTo(-0.7);
    const changes = rig.record(rig.board.net('PA0').volts);
    rig.wait(MILLISECOND);
    // L / R is 100 us. The current rose towards 50 A for that long, and falls towards -0.7 V / R.
    const lasts = 100 * MICROSECOND * Math.log(1 + (50 * (1 - Math.exp(-1))) / 3.5);
    expect(changes).toEqual([[expect.closeTo(100 * MICROSECOND + lasts, -1), 0]]);
  });

  it('draws duty squared of the stall current under complementary PWM', () => {
    const rig = new MotorRig({ ...STALLED, inductance: '200uH' });
    for (let i = 0; i < 1000; i++) {
      rig.bridge('HL-');
      rig.wait(5 * MICROSECOND);
      rig.bridge('LL-');
      rig.wait(15 * MICROSECOND);
    }
    expectNear(rig.amps, 50 / 16, 0.015);
  });
});

describe('rotor', () => {
  it.each([1, -1])('reaches Kv times the supply with no load, in direction %i', (direction) => {
    const rig = new MotorRig({ inertia: 2e-6, inductance: '2uH' });
    rig.spin(40 * MILLISECOND, direction);
    expectNear(rig.rpm, 10_000 * direction, 0.005);
    expect(rig.warnings).toEqual([]);
  });

  it('reaches 63% of that in the time J R / Kt squared', () => {
    const rig = new MotorRig({ inductance: '1uH' });
    rig.spin(((1e-5 * 0.2) / KT ** 2) * 1e9);
    expectNear(rig.rpm, 10_000 * (1 - Math.exp(-1)), 0.01);
  });

  it('draws load / Kt, and slows by the drop in the windings', () => {
    const rig = new MotorRig({ inertia: 2e-6, inductance: '1uH', load: 10 * KT });
    rig.spin(40 * MILLISECOND);
    expectNear(rig.amps, 10, 0.02);
    expectNear(rig.rpm, 8000, 0.01);
  });

  it('coasts down evenly under a constant load, and then rests', () => {
    const rig = new MotorRig({ load: '10mNm' });
    rig.motor.set('rpm', '3000rpm');
    rig.wait(100 * MILLISECOND);
    expectNear(rig.rpm, 3000 - (100 * 30) / Math.PI, 0.001);
    rig.wait(300 * MILLISECOND);
    expect([rig.rpm, rig.sim.scheduler.next]).toEqual([0, NEVER]);
  });

  it('halves its speed under a propeller in the time J w / torque', () => {
    const rig = new MotorRig({ propeller: '100mNm' });
    rig.motor.set('rpm', 10_000);
    rig.wait(((1e-5 * ((10_000 * Math.PI) / 30)) / 0.1) * 1e9);
    expectNear(rig.rpm, 5000, 0.002);
  });

  it('charges the supply through the diodes while it turns too fast', () => {
    const rig = new MotorRig({ inertia: 2e-6 });
    rig.motor.set('rpm', 20_000);
    rig.wait(2 * MILLISECOND);
    expect(rig.amps).toBeLessThan(-5);
    rig.wait(200 * MILLISECOND);
    expectNear(rig.rpm, 1000 * (10 + 2 * 0.7), 0.005);
  });

  it('crosses the neutral on each lead in turn, every 60 electrical degrees', () => {
    const rig = new MotorRig();
    rig.motor.set('rpm', 6000);
    const above = () => SENSE.map((pin) => Number(rig.board.read(pin).volts! > rig.board.read('PA1').volts!));
    const perDegree = 1e9 / (700 * 360);
    const seen = [59.9, 60.1, 119.9, 120.1, 180.1, 240.1].map((angle) => {
      rig.wait(Math.round((angle - 15) * perDegree) - rig.sim.now);
      return above().join('');
    });
    expect(seen).toEqual(['101', '100', '100', '110', '010', '011']);
  });

  it('takes its supply and load from schedules and from the monitor, and traces speed and current', () => {
    const rig = new MotorRig({ supply: [10, '5V@20ms'], load: ['100Nm', '0@60ms'] });
    const [current, speed] = ['current', 'rpm'].map((name) => rig.record(rig.motor.traces.get(name)!));
    rig.bridge('HL-');
    rig.wait(40 * MILLISECOND);
    expect(current.at(-1)![1]).toBe(25);
    rig.motor.set('supply', '2V');
    rig.wait(21 * MILLISECOND);
    expect(current.findLast(([time]) => time < 60 * MILLISECOND)![1]).toBe(10);
    expect(speed[0][0]).toBeGreaterThan(60 * MILLISECOND);
    expect(speed[0][1]).toBeGreaterThan(0);
  });
});

describe('gates', () => {
  it('warns once of shoot-through on a leg, and counts every one', () => {
    const rig = new MotorRig();
    rig.drive('PB0', HIGH);
    for (const level of [HIGH, LOW, HIGH, LOW]) {
      rig.drive('PA9', level);
      rig.wait(20);
    }
    expect(rig.warnings).toEqual([
      { kind: 'part', message: expect.stringMatching(/shoot-through: PA9 and PB0/) },
    ]);
    expect(rig.motor.get('shootThroughs')).toBe(2);
  });

  it('lets the two sides hand over at one instant', () => {
    const rig = new MotorRig();
    for (const legs of ['L--', 'H--', 'L--']) {
      rig.bridge(legs);
      rig.wait(1000);
    }
    expect(rig.motor.get('shootThroughs')).toBe(0);
  });

  it('turns an active-low side on only while its gate is driven low', () => {
    const rig = new MotorRig({ highActive: 'low' });
    expect([FLOAT, LOW, HIGH].map((gate) => (rig.drive('PA8', gate), rig.lead(0)))).toEqual([0, 10, 0]);
  });
});

it('repeats exactly from a snapshot, watched or not, and stays within its rails whatever the gates do', () => {
  const legs = fc.string({ unit: fc.constantFrom('H', 'L', '-'), minLength: 3, maxLength: 3 });
  const steps = fc.array(fc.tuple(legs, fc.nat(300_000)), { minLength: 20, maxLength: 40 });
  const repeats = fc.property(steps, fc.integer({ min: -30_000, max: 30_000 }), (pattern, rpm) => {
    const rig = new MotorRig();
    rig.bridge('---');
    rig.motor.set('rpm', rpm);
    const start = rig.sim.capture();
    const run = () => {
      for (const [bridge, time] of pattern) {
        rig.bridge(bridge);
        rig.wait(time);
        for (const k of [0, 1, 2]) expect(Math.abs(rig.lead(k) - 5)).toBeLessThan(5.7001);
      }
      return rig.sim.capture().values;
    };
    const first = run();
    rig.sim.restore(start);
    rig.record(rig.board.net('PA1').volts);
    expect(run()).toEqual(first);
  });
  fc.assert(repeats, { seed: 7, numRuns: 20 });
});

it.each([
  [{ poles: 7 }, /poles: magnets come in pairs/],
  [{ low: ['PA7', 'PB0'] }, /low: give a list of 3 items/],
  [{ neutral: 'PA0' }, /neutral: PA0 is used twice/],
  [{ kv: 50_000 }, /kv: 500000rpm at 10V is past the limit of 285714rpm/],
  [{ inertia: 1e-8 }, /inertia: .* give 4.6\de-7 or more/],
  [{ resistance: '3uH' }, /resistance: "3uH" is not a resistance/],
])('refuses %j', (options, message) => {
  expect(() => new MotorRig(options)).toThrow(message);
});

it('moves the sense pins and the neutral together', () => {
  const rig = new MotorRig();
  const [lead, neutral] = ['PA5', 'PA1'].map((pin) => rig.board.net(pin).volts);
  const changes = rig.record(derived(() => Math.abs(lead.value! - neutral.value!) > 1e-9));
  rig.bridge('HL-');
  expect([rig.lead(2), changes]).toEqual([5, []]);
});

it('builds the AM32 example, whose settings page is marked as programmed', async () => {
  const path = fileURLToPath(new URL('../../docs/examples/am32.yaml', import.meta.url));
  const settings = await parseBoardFile(readFileSync(path), path);
  expect(new BoardRig(settings).board.parts.map(({ type }) => type)).toEqual(['dshot', 'bldc']);
  const [page] = readImage('settings', readFileSync(settings.firmware![2])).segments;
  expect([page.address, page.bytes[0]]).toEqual([0x08007c00, 1]);
});
