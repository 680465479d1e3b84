import type { Clock } from '../../sim/clock.js';
import { formatHertz } from '../../sim/format.js';
import type { Fabric } from '../fabric.js';
import type { ClockName } from '../lines.js';

/** Parents before children. */
const ORDER: readonly ClockName[] = [
  'HICK',
  'HEXT',
  'LICK',
  'LEXT',
  'PLL',
  'SCLK',
  'HCLK',
  'PCLK1',
  'TMRCLK1',
  'PCLK2',
  'TMRCLK2',
  'ADCCLK',
  'ERTCCLK',
  'CLKOUT',
];

function derivation({ parent, hz }: Clock): string {
  if (!parent) return '';
  const factor = hz.value / parent.hz.value;
  if (hz.value === 0 || factor === 1) return parent.name;
  return `${parent.name} ${factor > 1 ? 'x' : '/'} ${Number(Math.max(factor, 1 / factor).toFixed(4))}`;
}

/** A line for each clock, with its frequency and its source, then the peripherals whose clocks are on. */
export function describeClocks(fabric: Fabric): string[] {
  const lines = ORDER.map(fabric.clock).map((clock) => {
    const rate = clock.running ? formatHertz(clock.hz.value) : 'off';
    return `${clock.name.padEnd(8)} ${rate.padEnd(14)} ${derivation(clock)}`.trimEnd();
  });
  const clocked = fabric.placed.filter(({ enableBit, enabled }) => enableBit && enabled.value);
  return [
    ...lines,
    `Peripherals with their clock on: ${clocked.map(({ block }) => block.name).join(', ') || 'none'}`,
  ];
}
