import { InputError } from '../sim/errors.js';
import { hex, printable } from '../sim/format.js';
import type { Segment } from './image.js';

const DATA = 0;
const END_OF_FILE = 1;
const SEGMENT_ADDRESS = 2;
const LINEAR_ADDRESS = 4;
/** By record type. Types 3 and 5 give a start address, which a Cortex-M takes from its vector table. */
const DATA_LENGTHS = [undefined, 0, 2, 4, 2, 4];
/** The length, the address, the type and the checksum. */
const FRAME_BYTES = 5;
const BYTES_PER_LINE = 16;
/** Four times the largest part's flash, one byte to a record. */
const MAX_RECORDS = 1 << 18;
/** A record whose colon is damaged must not pass for a comment. */
const COMMENT = /^(?:;|#|\/\/)(?![\da-f]{10,}$)/i;

export function looksLikeIntelHex(text: string): boolean {
  return /^[^\S\n]*:[\da-f]{8}/im.test(text);
}

/** `text` has `\n` line ends. Files joined end to end are read as one. */
export function readIntelHex(text: string): Segment[] {
  const runs: { address: number; data: number[]; place: string }[] = [];
  let base = 0;
  let ended = false;
  let records = 0;
  let lastLine = 0;
  for (const [number, line] of linesOf(text)) {
    if (COMMENT.test(line)) continue;
    if (++records > MAX_RECORDS) throw new InputError(`it has more than the limit of ${MAX_RECORDS} records`);
    lastLine = number;
    const { type, offset, data } = readRecord(line, number);
    ended = type === END_OF_FILE;
    if (ended) base = 0;
    else if (type === SEGMENT_ADDRESS) base = data.readUInt16BE() * 16;
    else if (type === LINEAR_ADDRESS) base = data.readUInt16BE() * 0x10000;
    else if (type === DATA && data.length > 0) {
      const address = base + offset;
      const run = runs.at(-1);
      if (run && run.address + run.data.length === address) run.data.push(...data);
      else runs.push({ address, data: [...data], place: `the data from line ${number}` });
    }
  }
  if (!ended) throw new InputError(`it is truncated: no end-of-file record follows line ${lastLine}`);
  return runs.map(({ address, data, place }) => ({ address, bytes: Uint8Array.from(data), place }));
}

/** The lines that hold something, trimmed, with their numbers. DOS tools end a file with Ctrl-Z. */
function* linesOf(text: string): Generator<[number, string]> {
  for (let start = 0, number = 1; start < text.length; number++) {
    const found = text.indexOf('\n', start);
    const end = found < 0 ? text.length : found;
    const line = text.slice(start, end).trim();
    if (line !== '' && line !== '\x1a') yield [number, line];
    start = end + 1;
  }
}

function readRecord(line: string, number: number): { type: number; offset: number; data: Buffer } {
  const fail = (cause: string): never => {
    throw new InputError(`line ${number}: ${cause}`);
  };
  if (line[0] !== ':') fail(`an Intel HEX record starts with ":", not "${printable(line.slice(0, 12))}"`);
  const digits = line.slice(1);
  const stray = /[^\da-f]/iu.exec(digits);
  if (stray) fail(`"${printable(stray[0])}" in column ${stray.index + 2} is not a hexadecimal digit`);
  const bytes = Buffer.from(digits, 'hex');
  const expected = 2 * ((bytes.at(0) ?? 0) + FRAME_BYTES);
  if (digits.length !== expected) {
    const state = digits.length < expected ? 'truncated' : 'too long';
    fail(`the record is ${state}: it has ${digits.length} digits, and its length asks for ${expected}`);
  }
  const [given, sum] = [bytes[bytes.length - 1], checksum(bytes.subarray(0, -1))];
  if (given !== sum) fail(`the checksum is ${hex(given, 2)}, and the record's bytes give ${hex(sum, 2)}`);
  const [length, , , type] = bytes;
  if (type >= DATA_LENGTHS.length) fail(`there is no record type ${type}`);
  if (length !== (DATA_LENGTHS[type] ?? length)) fail(`a record of type ${type} cannot hold ${length} bytes`);
  return { type, offset: bytes.readUInt16BE(1), data: bytes.subarray(4, -1) };
}

export function writeIntelHex(segments: readonly Segment[]): string {
  const lines: string[] = [];
  let page = 0;
  for (const { address, bytes } of segments) {
    for (let done = 0; done < bytes.length;) {
      const at = address + done;
      if (at >>> 16 !== page) {
        page = at >>> 16;
        lines.push(writeRecord(LINEAR_ADDRESS, 0, [page >> 8, page & 0xff]));
      }
      // Aligned lines never cross a page.
      const data = bytes.subarray(done, done + BYTES_PER_LINE - (at % BYTES_PER_LINE));
      lines.push(writeRecord(DATA, at & 0xffff, [...data]));
      done += data.length;
    }
  }
  return lines.join('') + writeRecord(END_OF_FILE, 0, []);
}

function writeRecord(type: number, offset: number, data: number[]): string {
  const bytes = Buffer.from([data.length, offset >> 8, offset & 0xff, type, ...data, 0]);
  bytes[bytes.length - 1] = checksum(bytes);
  return `:${bytes.toString('hex').toUpperCase()}\n`;
}

function checksum(bytes: Uint8Array): number {
  return -bytes.reduce((sum, byte) => sum + byte, 0) & 0xff;
}
