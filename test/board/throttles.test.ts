import { expect, test } from 'vitest';
import { MILLISECOND as MS } from '../../src/sim/time.js';
import { BoardRig } from './rig.js';

function widths(edges: [number, boolean][]): number[] {
  return edges.flatMap(([time, high], index) => (high ? [] : [time - edges[index - 1][0]]));
}

function frames(edges: [number, boolean][], rate: number): string[] {
  const bits = widths(edges).map((width) => Number(width > 0.5e6 / rate));
  return bits.join('').match(/.{1,16}/g) ?? [];
}

test.each([
  [150, 5000, 2500],
  [300, 2500, 1250],
  [600, 1250, 625],
])('DShot%i sends a one as %i ns and a zero as %i ns', (rate, one, zero) => {
  const rig = new BoardRig({ parts: [{ type: 'dshot', pin: 'PB4', rate, throttle: 1046 }] });
  const edges = rig.edges('PB4');
  rig.wait(1.5 * MS);
  // 1046 is 0x82c with the telemetry bit clear, and 8 ^ 2 ^ c is 6.
  expect(widths(edges)).toEqual([...'1000001011000110'].map((bit) => (bit === '1' ? one : zero)));
  expect(edges[30][0] - edges[0][0]).toBe(15e6 / rate);
});

test('a DShot frame is never cut by a change, and a value set by hand holds until the next step', () => {
  const throttle = [0, '2047@1.01ms', '12@4ms', 'off@5ms'];
  const rig = new BoardRig({ parts: [{ type: 'dshot', pin: 'PB4', throttle }] });
  const edges = rig.edges('PB4');
  rig.wait(2.01 * MS);
  rig.board.part('dshot').set('throttle', 100);
  rig.board.part('dshot').set('throttle', 48);
  expect(rig.board.part('dshot').get('throttle')).toBe(48);
  rig.wait(10 * MS);
  const sent = frames(edges, 300).map((bits) => parseInt(bits, 2));
  // The command, 12, has its telemetry bit set.
  expect(sent).toEqual([0x0000, 0xffee, 0x0606, 0x0198]);
});

test('servo pulses follow their schedule at 50 Hz, and run backwards', () => {
  const rig = new BoardRig({ parts: [{ type: 'servo', pin: 'PA2', pulse: [1000, '1.5ms@30ms'] }] });
  const edges = rig.edges('PA2');
  const start = rig.sim.capture();
  rig.board.part('servo').set('pulse', 'off');
  rig.wait(25 * MS);
  rig.sim.restore(start);
  rig.wait(50 * MS);
  expect(edges.map(([time]) => time / MS)).toEqual([20, 21, 40, 41.5]);
});

test.each([
  [
    { type: 'dshot', pin: 'PB4', throttle: [0, '2048@1s'] },
    'throttle[1]: "2048" is not a whole number from 0 to',
  ],
  [{ type: 'dshot', pin: 'PB4', rate: 1200 }, 'accepted: 150, 300, 600'],
  [{ type: 'dshot', pin: 'PB4', rate: 150, frequency: '16kHz' }, 'room for 8333Hz'],
  [{ type: 'dshot', pin: 'PB4', throtle: 5 }, 'parts[0].throtle: unknown key; did you mean throttle?'],
  [{ type: 'servo' }, 'pin is missing'],
  [{ type: 'servo', pin: 'PB4', pulse: 1.5 }, 'is not a time from 5us'],
  [{ type: 'servo', pin: 'PB4', pulse: '25ms' }, 'does not fit in a period at 50Hz'],
])('%j is refused', (part, message) => {
  expect(() => new BoardRig({ parts: [part] })).toThrow(message);
});
