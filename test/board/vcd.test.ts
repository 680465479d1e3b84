import { expect, test } from 'vitest';
import { VcdWriter } from '../../src/board/vcd.js';
import { BoardRig } from './rig.js';

function record(rig: BoardRig) {
  const chunks: string[] = [];
  const writer = new VcdWriter(rig.board, (text) => chunks.push(text));
  /** Closes the file, and gives one signal as `time=value` words. */
  const changes = (name: string): string => {
    writer.close();
    const [header, body] = chunks.join('').split('$enddefinitions $end\n');
    const code = new RegExp(`\\$var \\w+ \\d+ (\\w+) ${name} \\$end`).exec(header)![1];
    const found: string[] = [];
    let time = -1;
    for (const line of body.split('\n')) {
      if (line.startsWith('#')) {
        expect(Number(line.slice(1))).toBeGreaterThan(time);
        time = Number(line.slice(1));
      }
      const value = new RegExp(`^(?:([01z])|r(\\S+) )${code}$`).exec(line);
      if (value) found.push(`${time}=${value[1] ?? value[2]}`);
    }
    return `${found.join(' ')} end=${time}`;
  };
  return { chunks, writer, changes };
}

test('each pin and trace is a signal, with z while it floats and no pulses of no length', () => {
  const rig = new BoardRig({ pins: { PA0: ['10MHz,30%@100ns', 'float@250ns'] } });
  rig.board.attach('motor', (part) => {
    const speed = part.trace('speed', 0);
    part.pin('PA0').onEdge(() => speed(part.now / 8));
  });
  const { changes } = record(rig);
  rig.wait(300);
  rig.board.drive('PB1', 1);
  rig.board.drive('PB1', 'float');
  rig.wait(100);
  expect(changes('PA0')).toBe('0=z 100=1 130=0 200=1 230=0 250=z end=400');
  expect(changes('motor_speed')).toBe('0=0 100=12.5 130=16.25 200=25 230=28.75 end=400');
  expect(changes('PB1')).toBe('0=z end=400');
});

test('it is streamed', () => {
  const rig = new BoardRig({ pins: { PA0: '1MHz' } });
  const { chunks } = record(rig);
  rig.wait(20e6);
  expect(chunks.length).toBeGreaterThan(3);
  expect(Math.max(...chunks.map(({ length }) => length))).toBeLessThan(70_000);
});

test('going back and forward again writes each change once', () => {
  const rig = new BoardRig({ pins: { PA0: '5MHz' } });
  const { changes, writer } = record(rig);
  rig.wait(50);
  const early = rig.sim.capture();
  for (const time of [300, 100, 10, 400]) {
    rig.wait(time);
    writer.flush();
    rig.sim.restore(early);
  }
  expect(changes('PA0')).toBe('0=1 100=0 200=1 300=0 400=1 end=400');
});

test('after the past is changed, the file goes on from its last change with the new levels', () => {
  const rig = new BoardRig({ pins: { PA0: [0, '1@100ns'] } });
  const { changes } = record(rig);
  const start = rig.sim.capture();
  rig.wait(150);
  rig.sim.restore(start);
  rig.board.drive('PA0', ['1@20ns', 'float@100ns', '0@300ns']);
  rig.wait(400);
  expect(changes('PA0')).toBe('0=0 100=1 101=z 300=0 end=400');
});
