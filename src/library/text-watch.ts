import { InputError } from '../sim/errors.js';

/** Finds a text in bytes that come piece by piece. */
export class TextWatch {
  private readonly wanted: Uint8Array;
  /** Knuth, Morris and Pratt: how much still matches when the byte after a match of n + 1 is wrong. */
  private readonly fallback = [0];
  private matched = 0;

  constructor(text: string) {
    if (text === '') throw new InputError('the text to watch for is empty');
    this.wanted = Buffer.from(text);
    for (const byte of this.wanted.subarray(1)) this.fallback.push(this.advance(byte));
    this.matched = 0;
  }

  /** What is left of `bytes` after the text, if it ends in them. */
  find(bytes: Uint8Array): Uint8Array | undefined {
    for (let i = 0; i < bytes.length; i++) {
      if (this.advance(bytes[i]) < this.wanted.length) continue;
      this.matched = 0;
      return bytes.subarray(i + 1);
    }
    return undefined;
  }

  private advance(byte: number): number {
    while (this.matched > 0 && this.wanted[this.matched] !== byte)
      this.matched = this.fallback[this.matched - 1];
    return this.wanted[this.matched] === byte ? ++this.matched : 0;
  }
}
