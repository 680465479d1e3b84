import { describe, expect, it } from 'vitest';
import { Bench } from '../support/emulator.js';
import { buildFirmware } from '../support/firmware.js';

function run(scene: string): number[] {
  const bench = new Bench(buildFirmware('memories.c', { flags: [`-DSCENE=${scene}`] }));
  expect(bench.finish()).toBe(0);
  return bench.printedWords;
}

describe('firmware', () => {
  it('stalls for the 6.4 ms of an erase when it runs from flash, but not from SRAM', () => {
    const [fromFlash, fromSram] = run('stall');
    expect(fromFlash).toBeGreaterThanOrEqual(6400 * 8);
    expect(fromFlash).toBeLessThan(6400 * 8 + 20);
    expect(fromSram).toBeLessThan(20);
  });

  it('runs the code that it has programmed over hot code', () => {
    expect(run('reprogram')).toEqual([10_000, 20_000]);
  });

  it('can call code in the sLib, but reads it as 0', () => {
    expect(run('library')).toEqual([30_000, 10_000]);
  });

  it('takes a precise bus fault for a wrong flash key', () => {
    const [BFARVALID, PRECISERR] = [0x8000, 0x200];
    expect(run('wrong_key')).toEqual([BFARVALID | PRECISERR]);
  });

  it('gets the CRC-32/MPEG-2 of a text that DMA feeds to the CRC unit', () => {
    expect(run('dma_crc')).toEqual([0x0376e6e7]);
  });
});
