// Tests of the demo firmware. Copy this file, point FIRMWARE at your own ELF, and run `npx vitest run`.
import { fileURLToPath } from 'node:url';
import { Machine, type Part } from 'at32emu';
import { beforeEach, expect, test } from 'vitest';

const FIRMWARE = fileURLToPath(new URL('demo/demo.elf', import.meta.url));
const MS = 1_000_000;

let machine: Machine;

beforeEach(() => {
  // With `strict`, any warning fails the test that raised it.
  machine = new Machine({ firmware: FIRMWARE, strict: true });
  machine.runUntil({ text: 'Hello' }, '100ms');
});

test('it prints a prime twice a second', () => {
  machine.runFor('2.1s');
  expect(machine.output).toContain('prime 5 is 11');
  expect(machine.output).not.toContain('prime 6');
});

test('it echoes what is typed', () => {
  const usart = machine.usart('USART1');
  usart.write('ping');
  machine.runFor('20ms');
  expect(usart.text).toContain('ping');
});

test('it reports the button', () => {
  machine.pin('PA0').drive(['1', '0@+50ms']);
  machine.runFor('60ms');
  expect(machine.output).toMatch(/button pressed\s+button released/);
});

test('an LED is lit for one period, whatever the period is', () => {
  const start = machine.snapshot();
  for (const period of [20, 125]) {
    machine.restore(start);
    machine.set('period_ms', period);
    machine.runUntil({ pin: 'PF7', level: false });
    const lit = machine.time;
    machine.runUntil({ pin: 'PF7', level: true });
    expect((machine.time - lit) / MS).toBeCloseTo(period, 1);
  }
});

test('next_prime is first called with no primes found', () => {
  machine.runUntil({ symbol: 'next_prime' });
  expect(machine.get('primes', 'u32')).toBe(0);
});

test('a part of our own counts the flashes of one LED', () => {
  const counter: Part = (part) => {
    const state = part.state({ flashes: 0 });
    part.pin('PB11').onEdge((high) => {
      if (!high) state.flashes++;
    });
    part.property('flashes', () => state.flashes);
  };
  const part = machine.attach('counter', counter);
  machine.runFor('6s');
  expect(part.get('flashes')).toBe(4);
});
