import { describe, expect, it } from 'vitest';
import type { AccessSize } from '../../src/sim/block.js';
import { ChipRig } from '../support/chip.js';

const CHECK = Buffer.from('123456789');

function start(ctrl: Record<string, number>, polynomial = 0x04c11db7, initial = 0xffffffff) {
  const rig = new ChipRig();
  rig.enable('CRC');
  rig.write('CRC.POLY', polynomial);
  rig.write('CRC.IDT', initial);
  rig.write('CRC.CTRL', { ...ctrl, RST: 1 });
  const feed = (size: AccessSize, value: number) => rig.fabric.bus.write(rig.address('CRC.DT'), size, value);
  return { rig, feed };
}

describe('the CRC unit', () => {
  // The check values of the CRC RevEng catalogue. The unit has no final XOR.
  it.each([
    ['CRC-32/MPEG-2', {}, 0x04c11db7, 0xffffffff, 0x0376e6e7],
    ['CRC-32/JAMCRC', { REVID: 1, REVOD: 1 }, 0x04c11db7, 0xffffffff, 0x340bc6d9],
    ['CRC-16/XMODEM', { POLY_SIZE: 1 }, 0x1021, 0, 0x31c3],
    ['CRC-16/MODBUS', { POLY_SIZE: 1, REVID: 1, REVOD: 1 }, 0x8005, 0xffff, 0x4b37],
    ['CRC-8/SMBUS', { POLY_SIZE: 2 }, 0x07, 0, 0xf4],
    ['CRC-7/MMC', { POLY_SIZE: 3 }, 0x09, 0, 0x75],
    ['CRC-7/ROHC', { POLY_SIZE: 3, REVID: 3, REVOD: 1 }, 0x4f, 0x7f, 0x53],
  ])('computes %s from bytes', (_, ctrl, polynomial, initial, expected) => {
    const { rig, feed } = start(ctrl, polynomial, initial);
    for (const byte of CHECK) feed(1, byte);
    expect(rig.read('CRC.DT')).toBe(expected);
  });

  it('takes words and half-words highest byte first', () => {
    const { rig, feed } = start({});
    feed(4, CHECK.readUInt32BE(0));
    feed(2, CHECK.readUInt16BE(4));
    feed(2, CHECK.readUInt16BE(6));
    feed(1, CHECK[8]);
    expect(rig.read('CRC.DT')).toBe(0x0376e6e7);
  });

  it.each([
    ['byte', 1, [0x31323334, 0x35363738]],
    ['half-word', 2, [0x32313433, 0x36353837]],
    ['word', 3, [0x34333231, 0x38373635]],
  ])('reverses the bits of each %s of a word', (_, order, words) => {
    const { rig, feed } = start({ REVID: order, REVOD: 1 });
    for (const word of words) feed(4, word);
    feed(1, CHECK[8]);
    expect(rig.read('CRC.DT')).toBe(0x340bc6d9);
  });

  it('restarts from IDT, and keeps the spare byte', () => {
    const { rig, feed } = start({}, 0x04c11db7, 0x12345678);
    rig.write('CRC.CDT', 0x1a5);
    feed(4, 1);
    rig.write('CRC.CTRL', 1);
    expect(['DT', 'CDT', 'CTRL'].map((name) => rig.read(`CRC.${name}`))).toEqual([0x12345678, 0xa5, 0]);
  });
});
