/**
 * The framing of GDB's remote serial protocol. Payloads are "binary strings", with one character for each
 * byte, so that no byte is ever taken for UTF-8.
 */

/** The longest payload, as offered in `qSupported`. */
export const PACKET_SIZE = 0x4000;

export type Incoming =
  | { readonly kind: 'packet'; readonly payload: string }
  | { readonly kind: 'bad-checksum' | 'oversized' | 'ack' | 'resend' | 'interrupt' };

/** Thrown by a packet's handler, and answered with an error. */
export class MalformedPacket extends Error {}

export const OK = 'OK';
export const FAILED = 'E01';
export const UNSUPPORTED = '';

/** Splits a byte stream into packets, however it is cut up. Noise is skipped. */
export class PacketDecoder {
  /** What has come since the `$`, while inside a packet. */
  private body: string | undefined;
  /** What has come since the `#`. */
  private digits: string | undefined;

  *decode(chunk: Buffer): Generator<Incoming> {
    const text = chunk.toString('latin1');
    const delimiter = /[$#]/g;
    for (let at = 0; at < text.length;) {
      if (text[at] === '$') {
        // It is escaped inside a packet, so whatever came before was cut short.
        this.body = '';
        this.digits = undefined;
        at++;
      } else if (this.body === undefined) {
        const character = text[at++];
        if (character === '\x03') yield { kind: 'interrupt' };
        else if (character === '+') yield { kind: 'ack' };
        else if (character === '-') yield { kind: 'resend' };
      } else if (this.digits === undefined) {
        delimiter.lastIndex = at;
        const end = delimiter.exec(text)?.index ?? text.length;
        this.body += text.slice(at, end);
        at = end;
        if (this.body.length > PACKET_SIZE) {
          this.body = undefined;
          yield { kind: 'oversized' };
          return;
        }
        if (text[at] === '#') [this.digits, at] = ['', at + 1];
      } else if ((this.digits += text[at++]).length === 2) {
        const payload = this.body;
        const intact = this.digits.toLowerCase() === checksum(payload);
        this.body = this.digits = undefined;
        yield intact ? { kind: 'packet', payload } : { kind: 'bad-checksum' };
      }
    }
  }
}

export function frame(payload: string): string {
  return `$${payload}#${checksum(payload)}`;
}

function checksum(payload: string): string {
  let sum = 0;
  for (let i = 0; i < payload.length; i++) sum += payload.charCodeAt(i);
  return byteHex(sum);
}

/** `*` is escaped too, since GDB takes it for run-length encoding. */
export function escapeBinary(data: string): string {
  return data.replace(/[#$}*]/g, (character) => `}${String.fromCharCode(character.charCodeAt(0) ^ 0x20)}`);
}

/** In runs, since a first `load` would otherwise go byte by byte through code that is not yet compiled. */
/** A `load` is over before V8 has compiled a loop over its bytes, so the plain runs are left to built-ins. */
export function unescapeBinary(data: string): Uint8Array {
  const plain = data.replace(/}([^]?)/g, (_, escaped: string) => {
    if (escaped === '') throw new MalformedPacket();
    return String.fromCharCode(escaped.charCodeAt(0) ^ 0x20);
  });
  return new Uint8Array(Buffer.from(plain, 'latin1'));
}

const BYTE_HEX = Array.from({ length: 256 }, (_, value) => value.toString(16).padStart(2, '0'));

export function byteHex(value: number): string {
  return BYTE_HEX[value & 0xff];
}

/** A register's value, low byte first. */
export function wordHex(value: number): string {
  return byteHex(value) + byteHex(value >>> 8) + byteHex(value >>> 16) + byteHex(value >>> 24);
}

/** Text is sent as UTF-8. */
export function toHex(data: Uint8Array | string): string {
  return Buffer.from(data).toString('hex');
}

export function fromHex(digits: string): Buffer {
  const bytes = Buffer.from(digits, 'hex');
  if (bytes.length * 2 !== digits.length) throw new MalformedPacket();
  return bytes;
}

/** An unsigned 32-bit number. */
export function parseHex(digits: string): number {
  if (!/^0*[\da-f]{1,8}$/i.test(digits.slice(0, 32)) || digits.length > 32) throw new MalformedPacket();
  return parseInt(digits, 16);
}

/** Cuts at the first of each separator in turn: `fields('a,b:c:d', ',:')` gives `a`, `b` and `c:d`. */
export function fields(text: string, separators: string): string[] {
  const parts: string[] = [];
  let start = 0;
  for (const separator of separators) {
    const end = text.indexOf(separator, start);
    if (end < 0) throw new MalformedPacket();
    parts.push(text.slice(start, end));
    start = end + 1;
  }
  return [...parts, text.slice(start)];
}
