import type { Bus, Window } from '../../cpu/bus.js';
import { hex } from '../../sim/format.js';
import { fail } from './errno.js';

/** The firmware's side of a call. Buffers lie in memory, never in a peripheral, which also bounds their size. */
export class CallerMemory {
  constructor(private readonly bus: Bus) {}

  /** A copy. */
  read(address: number, length: number): Uint8Array {
    if (length === 0) return new Uint8Array();
    const { base, bank } = this.window(address, length);
    return bank.bytes.slice(address - base, address - base + length);
  }

  words(address: number, count: number): number[] {
    const view = new DataView(this.read(address, 4 * count).buffer);
    return Array.from({ length: count }, (_, i) => view.getUint32(4 * i, true));
  }

  /** Up to a zero byte. */
  string(address: number): Uint8Array {
    const { base, bank } = this.window(address, 1);
    const end = bank.bytes.indexOf(0, address - base);
    return bank.bytes.slice(address - base, end < 0 ? undefined : end);
  }

  checkWritable(address: number, length: number): void {
    if (length === 0 || this.window(address, length).bank.isRam) return;
    fail('EFAULT', `the call's buffer at ${hex(address)} is not in SRAM`);
  }

  write(address: number, bytes: Uint8Array): void {
    this.checkWritable(address, bytes.length);
    bytes.forEach((byte, index) => this.bus.write(address + index, 1, byte, 'semihosting'));
  }

  writeWords(address: number, words: readonly number[]): void {
    const view = new DataView(new ArrayBuffer(4 * words.length));
    words.forEach((word, index) => view.setUint32(4 * index, word, true));
    this.write(address, new Uint8Array(view.buffer));
  }

  private window(address: number, length: number): Window {
    return (
      this.bus.windowAt(address, length) ??
      fail('EFAULT', `the call names ${length} bytes at ${hex(address)}, which are not all in SRAM or flash`)
    );
  }
}
