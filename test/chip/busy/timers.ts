import type { ChipRig } from '../../support/chip.js';

/** Sets every timer running: PWM with dead time, a chain, filtered captures, interrupts and infrared. */
export function busy(rig: ChipRig): void {
  rig.enable('TMR1', 'TMR3', 'TMR6', 'TMR14', 'TMR15', 'TMR16', 'TMR17');
  const periods = { TMR1: 90, TMR3: 6, TMR6: 700, TMR14: 999, TMR15: 5000, TMR16: 800, TMR17: 104 };
  for (const [timer, period] of Object.entries(periods)) rig.write(`${timer}.PR`, period);

  for (const timer of ['TMR1', 'TMR16', 'TMR17'] as const) {
    rig.write(`${timer}.CM1_OUTPUT`, { C1OCTRL: 6, C1OBEN: 1 });
    rig.write(`${timer}.C1DT`, periods[timer] >> 1);
    rig.write(`${timer}.CCTRL`, { C1EN: 1, C1CEN: 1 });
    rig.write(`${timer}.BRK`, { DTC: 9, OEN: 1 });
    rig.write(`${timer}.RPR`, 2);
  }
  rig.write('TMR1.CTRL1', { TWCMSEL: 3 });
  rig.write('TMR1.CTRL2', { PTOS: 2 });
  rig.write('TMR3.STCTRL', { STIS: 0, SMSEL: 7 });
  rig.write('TMR6.DIV', 2);
  rig.write('TMR6.IDEN', { OVFIEN: 1 });
  rig.write('TMR14.RMP', 2);
  rig.write('TMR14.CM1_INPUT', { C1C: 1, C1DF: 2, C1IDIV: 2 });
  rig.write('TMR14.CCTRL', { C1EN: 1 });
  rig.write('TMR15.STCTRL', { STIS: 2, SMSEL: 5 });
  rig.write('TMR15.CM1_INPUT', { C1C: 3 });
  rig.write('TMR15.CCTRL', { C1EN: 1 });
  rig.mux('PB9', 0);
  for (const timer of Object.keys(periods)) rig.write(`${timer}.CTRL1`, { TMREN: 1 });
}
