import { FLOAT } from '../../sim/net.js';
import { constant, derived } from '../../sim/signal.js';
import type { Fabric } from '../fabric.js';
import { Crm } from '../peripherals/crm/crm.js';
import { SquareWave } from '../peripherals/square-wave.js';

const OSCILLATOR_PADS = { PF0: 'hextIn', PF1: 'hextOut', PC14: 'lextIn', PC15: 'lextOut' } as const;

export function wireSystem(fabric: Fabric): { reset(): void } {
  const { sim, options } = fabric;
  const crm = fabric.place(
    'CRM',
    new Crm(sim, fabric.clock, {
      hext: constant(options.hext),
      lext: constant(options.lext),
      lowPower: constant(false),
      stopped: constant(false),
      lickNeeded: constant(false),
      batteryWritable: constant(true),
    }),
  );
  for (const [name, word] of crm.words) fabric.word(`CRM.${name}`).connect(word);
  fabric.interrupt('CRM', crm.interrupt);
  fabric.line('CRM.clockFailure').connect(crm.clockFailure);
  fabric.line('core.nmi').connect(crm.clockFailure);
  for (const pin of Object.keys(OSCILLATOR_PADS) as (keyof typeof OSCILLATOR_PADS)[]) {
    const taken = crm.pads[OSCILLATOR_PADS[pin]];
    fabric.padOverrides(pin).push(derived(() => (taken.value ? FLOAT : undefined)));
  }
  const clockOutput = fabric.add(new SquareWave(sim, 'CLKOUT', fabric.clock('CLKOUT')));
  clockOutput.listen('retimed', crm.retimed);
  fabric.pinFunction('CLKOUT').output.connect(clockOutput.level);
  return { reset: () => fabric.reset('system') };
}
