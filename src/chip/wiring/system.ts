import { constant } from '../../sim/signal.js';
import type { Fabric } from '../fabric.js';

export function wireSystem(fabric: Fabric): { reset(): void } {
  fabric.clock('HCLK').oscillate(8_000_000);
  for (const name of ['SCLK', 'PCLK1', 'PCLK2', 'TMRCLK1', 'TMRCLK2'] as const)
    fabric.clock(name).follow(fabric.clock('HCLK'));
  for (const bus of ['AHB', 'APB1', 'APB2'] as const) fabric.word(`CRM.${bus}EN`).connect(constant(-1));
  return { reset: () => fabric.reset('system') };
}
