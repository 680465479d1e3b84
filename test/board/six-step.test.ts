import { expect, it } from 'vitest';
import { MILLISECOND } from '../../src/sim/time.js';
import { Bench } from '../support/emulator.js';
import { buildFirmware } from '../support/firmware.js';
import { SIX_STEP_MOTOR } from '../support/motor.js';

const { kv: KV, supply: SUPPLY } = SIX_STEP_MOTOR;

/** Our own sensorless firmware, which takes its duty from the voltage on PA3. */
class Drive extends Bench {
  readonly motor = this.board.add(SIX_STEP_MOTOR);

  constructor(duty: number) {
    super(buildFirmware('six-step.c'));
    this.throttle(duty);
  }

  get rpm() {
    return Number(this.motor.get('rpm'));
  }

  throttle(duty: number) {
    this.inject(() => this.board.drive('PA3', `${3.3 * duty}V`));
  }

  run(milliseconds: number) {
    expect(this.runUntil(this.sim.now + milliseconds * MILLISECOND)).toBeUndefined();
  }
}

it('starts the motor, follows the throttle at Kv times the mean voltage, and knows its speed', () => {
  const drive = new Drive(0.5);
  drive.run(200);
  for (const duty of [0.5, 0.9, 0.3]) {
    drive.throttle(duty);
    drive.run(250);
    // The load and the dead time take a little.
    expect(drive.rpm / (KV * SUPPLY * duty)).toBeCloseTo(0.98, 1);
    expect(drive.word('rpm') / drive.rpm).toBeCloseTo(1, 1);
  }
  expect(drive.raised).toEqual([]);
});

it('takes the spinning motor back with a snapshot, and gets to the same state again', () => {
  const drive = new Drive(0.5);
  drive.run(240);
  const [snapshot, then] = [drive.capture(), drive.rpm];
  drive.run(20);
  const later = drive.describe();
  expect(drive.rpm).toBeGreaterThan(then + 100);
  drive.restore(snapshot);
  expect(drive.rpm).toBe(then);
  drive.run(20);
  expect(drive.describe()).toEqual(later);
});
