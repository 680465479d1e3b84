import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as codec from '../../src/gdb/codec.js';

const SEEDED = { seed: 421, numRuns: 300 };
const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('$#}*+-\x03')));
const binary = fc.array(byte, { maxLength: 60 }).map((bytes) => Buffer.from(bytes).toString('latin1'));

function decode(stream: string, cuts: number[] = []): codec.Incoming[] {
  const decoder = new codec.PacketDecoder();
  const ends = [...cuts.map((cut) => cut % (stream.length + 1)).sort((a, b) => a - b), stream.length];
  return ends.flatMap((end, index) => [
    ...decoder.decode(Buffer.from(stream.slice(ends[index - 1] ?? 0, end), 'latin1')),
  ]);
}

describe('the packet codec', () => {
  it('frames a payload with the sum of its bytes', () => {
    expect(codec.frame('OK')).toBe('$OK#9a');
    expect(codec.frame('')).toBe('$#00');
  });

  it('recovers any packets, however the stream is cut', () => {
    const property = fc.property(fc.array(binary), fc.array(fc.nat()), (payloads, cuts) => {
      const escaped = payloads.map(codec.escapeBinary);
      const stream = escaped.map(codec.frame).join('\r\n');
      expect(decode(stream, cuts)).toEqual(escaped.map((payload) => ({ kind: 'packet', payload })));
    });
    fc.assert(property, SEEDED);
  });

  it('escapes every special byte, and unescapes to the original', () => {
    const property = fc.property(binary, (data) => {
      const escaped = codec.escapeBinary(data);
      expect(escaped).not.toMatch(/[$#*]/);
      expect(Buffer.from(codec.unescapeBinary(escaped)).toString('latin1')).toBe(data);
    });
    fc.assert(property, SEEDED);
  });

  it('finds the next packet after any noise', () => {
    const property = fc.property(binary, fc.array(fc.nat()), (noise, cuts) => {
      expect(decode(`${noise}$g#67`, cuts).at(-1)).toEqual({ kind: 'packet', payload: 'g' });
    });
    fc.assert(property, SEEDED);
  });

  it('rejects every wrong checksum', () => {
    const property = fc.property(binary, fc.integer({ min: 1, max: 255 }), (data, error) => {
      const good = codec.frame(codec.escapeBinary(data));
      const bad = good.slice(0, -2) + codec.byteHex(parseInt(good.slice(-2), 16) + error);
      expect(decode(bad)).toEqual([{ kind: 'bad-checksum' }]);
    });
    fc.assert(property, SEEDED);
  });

  it('takes 0x03 for an interrupt only between packets', () => {
    expect(decode('\x03$\x03#03')).toEqual([{ kind: 'interrupt' }, { kind: 'packet', payload: '\x03' }]);
  });

  it('accepts a packet of the offered size, and gives up on a longer one before it ends', () => {
    const full = 'a'.repeat(codec.PACKET_SIZE);
    expect(decode(codec.frame(full))).toEqual([{ kind: 'packet', payload: full }]);
    expect(decode(`$${full}a`)).toEqual([{ kind: 'oversized' }]);
  });

  it.each(['', 'g', '-1', '1 ', '100000000'])('refuses "%s" as a number', (digits) => {
    expect(() => codec.parseHex(digits)).toThrow(codec.MalformedPacket);
  });
});
