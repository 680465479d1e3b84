import { describe, expect, it } from 'vitest';
import { MILLISECOND } from '../../src/sim/time.js';
import { Bench } from '../support/emulator.js';
import { buildFirmware } from '../support/firmware.js';
import { seeded } from '../support/random.js';

const SEEDS = Number(process.env.SEEDS ?? 2);

describe('random bytes as firmware', () => {
  it.each(Array.from({ length: SEEDS }, (_, i) => i + 1))(
    'run alike interpreted and translated (seed %i)',
    (seed) => {
      const random = seeded(seed);
      const [slow, fast] = [Infinity, 4].map((threshold) => {
        const bench = new Bench(buildFirmware('wild.c'));
        bench.core.executor.threshold = threshold;
        bench.core.polling.skipping = threshold < Infinity;
        bench.semihost = undefined;
        return bench;
      });
      let translated = 0;
      for (let round = 0; round < 12; round++) {
        const bytes = Uint8Array.from({ length: 512 }, () => random(256));
        for (const bench of [slow, fast]) {
          bench.writeMemory(0x08008000, bytes);
          for (let life = 0; life < 8; life++) {
            bench.reset();
            const end = bench.sim.now + 2 * MILLISECOND;
            while (bench.sim.now < end) bench.runUntil(end);
          }
        }
        expect(fast.describe()).toEqual(slow.describe());
        translated += fast.core.translator.regionCount;
      }
      expect(translated).toBeGreaterThan(100);
    },
  );
});
