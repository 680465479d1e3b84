import { InputError } from '../sim/errors.js';
import { printable } from '../sim/format.js';
import { parseTime, TIME_LIMIT, type Time } from '../sim/time.js';
import type { Duration, ValueType } from './types.js';

const ACCESSORS = {
  u8: 'Uint8',
  u16: 'Uint16',
  u32: 'Uint32',
  i8: 'Int8',
  i16: 'Int16',
  i32: 'Int32',
  f32: 'Float32',
  f64: 'Float64',
} as const;

export function sizeOf(type: ValueType): number {
  if (Object.hasOwn(ACCESSORS, type)) return Number(type.slice(1)) / 8;
  const known = Object.keys(ACCESSORS).join(', ');
  throw new InputError(`"${printable(String(type))}" is not a type; accepted: ${known}`);
}

/** A symbol table gives sizes, but no types. */
export function typeOfSize(name: string, size: number | undefined): ValueType {
  if (size === undefined || size === 4) return 'u32';
  if (size === 1 || size === 2) return size === 1 ? 'u8' : 'u16';
  throw new InputError(`${printable(name)} has ${size} bytes; give a type, or use read and write`);
}

export function decodeValue(bytes: Uint8Array, type: ValueType): number {
  return new DataView(bytes.buffer, bytes.byteOffset)[`get${ACCESSORS[type]}`](0, true);
}

/** A whole number may be signed or unsigned, whichever the type is. */
export function encodeValue(value: number, type: ValueType): Uint8Array {
  const bytes = new Uint8Array(sizeOf(type));
  const range = 2 ** (8 * bytes.length);
  const fits = Number.isInteger(value) && value >= -range / 2 && value < range;
  if (!fits && !type.startsWith('f')) throw new InputError(`${value} does not fit ${type}`);
  new DataView(bytes.buffer)[`set${ACCESSORS[type]}`](0, value, true);
  return bytes;
}

export function toTime(duration: Duration): Time {
  if (typeof duration === 'string') return parseTime(duration);
  if (Number.isFinite(duration) && duration >= 0 && duration <= TIME_LIMIT) return Math.round(duration);
  throw new InputError(`${duration} is not a time: give text such as 10ms, or nanoseconds up to 100 days`);
}
