import { describe, expect, it } from 'vitest';
import { Bench } from '../support/emulator.js';
import { buildFirmware } from '../support/firmware.js';
import { runOnQemu } from '../support/qemu.js';

const SEEDS = Number(process.env.SEEDS ?? 3);

describe('random exception scenarios', () => {
  it.each(Array.from({ length: SEEDS }, (_, i) => i + 1))(
    'go as on QEMU, interpreted and translated (seed %i)',
    (seed) => {
      const elf = buildFirmware('exceptions.c', { flags: [`-DSEED=${seed}`, '-mno-unaligned-access'] });
      const expected = runOnQemu(elf).split('\n');
      const entered = new Set(expected.filter((line) => line.startsWith('enter')));
      expect(entered.size).toBe(16);
      const [interpreted, translated] = [Infinity, 50].map((threshold) => {
        const bench = new Bench(elf);
        bench.core.executor.threshold = threshold;
        const stop = bench.runUntil(10e9);
        const lines = bench.output.split('\n');
        const wrong = expected.findIndex((line, i) => line !== lines[i]);
        const around = (all: string[]) => (wrong < 0 ? [] : all.slice(Math.max(0, wrong - 12), wrong + 3));
        expect(around(lines)).toEqual(around(expected));
        expect(stop).toEqual({ kind: 'exit', status: 0 });
        return bench;
      });
      expect(translated.describe()).toEqual(interpreted.describe());
    },
  );
});
