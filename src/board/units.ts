import { hex } from '../sim/format.js';

export interface Unit {
  readonly noun: string;
  /** In lower case, with what each multiplies by. */
  readonly suffixes: ReadonlyMap<string, number>;
  /** The suffixes as messages list them. */
  readonly shown: string;
  readonly whole: boolean;
  format(amount: number): string;
}

/** `suffixes` go from small to large. `aliases` are accepted, but never shown. */
export function unit(
  noun: string,
  suffixes: Readonly<Record<string, number>> = {},
  aliases: Readonly<Record<string, number>> = {},
): Unit {
  const shown = Object.entries(suffixes);
  const all = [...shown, ...Object.entries(aliases)];
  return {
    noun,
    suffixes: new Map(all.map(([suffix, scale]) => [suffix.normalize('NFKC').toLowerCase(), scale])),
    shown: Object.keys(suffixes).join(', '),
    whole: false,
    format(amount) {
      const size = Math.abs(amount) || 1;
      const [suffix, scale] = shown.findLast(([, scale]) => scale <= size) ?? shown.at(0) ?? ['', 1];
      return `${Number((amount / scale).toPrecision(6))}${suffix}`;
    },
  };
}

export const NUMBER = unit('a number');
export const WHOLE: Unit = { ...unit('a whole number'), whole: true, format: String };
export const CODE: Unit = { ...WHOLE, format: (amount) => hex(amount, 2) };
export const VOLTS = unit('a voltage', { mV: 1e-3, V: 1 });
export const HERTZ = unit('a frequency', { Hz: 1, kHz: 1e3, MHz: 1e6 });
export const PERCENT = unit('a share', { '%': 1 });
export const MICROSECONDS = unit('a time', { us: 1, ms: 1e3 }, { µs: 1 });
export const OHMS = unit(
  'a resistance',
  { ohm: 1, k: 1e3, M: 1e6 },
  { ohms: 1, R: 1, Ω: 1, kohm: 1e3, kΩ: 1e3 },
);
export const BYTES: Unit = {
  ...unit(
    'a size',
    { B: 1, KB: 2 ** 10, MB: 2 ** 20 },
    { K: 2 ** 10, KiB: 2 ** 10, M: 2 ** 20, MiB: 2 ** 20 },
  ),
  whole: true,
};
