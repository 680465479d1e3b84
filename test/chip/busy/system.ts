import type { ChipRig } from '../../support/chip.js';

/** Sets the oscillators, CLKOUT, the PVM, the ERTC and both watchdogs running, and leaves HCLK at 8 MHz. */
export function busy(rig: ChipRig): void {
  rig.enable('PWC', 'WWDT');
  rig.write('PWC.CTRL', { BPWEN: 1, PVMEN: 1, PVMSEL: 7 });
  rig.write('CRM.CLKINT', { PLLSTBLIEN: 1 });
  rig.write('CRM.CFG', { PLLRCS: 1, PLLMULT3_0: 13, CLKOUT_SEL: 2 });
  rig.write('CRM.CTRL', { HEXTEN: 1, PLLEN: 1, CFDEN: 1 });

  // The slowest settings: the watchdogs bite after 26 s and 262 ms.
  rig.write('WDT.CMD', 0x5555);
  rig.write('WDT.DIV', 6);
  rig.write('WDT.CMD', 0xcccc);
  rig.write('WWDT.CFG', { DIV: 3, RLDIEN: 1 });
  rig.write('WWDT.CTRL', 0xff);

  // From LICK, which the watchdog starts, with a calendar second of 1.6 ms.
  rig.write('CRM.BPDC', { LEXTEN: 1, ERTCSEL: 2, ERTCEN: 1 });
  rig.write('ERTC.WP', 0xca);
  rig.write('ERTC.WP', 0x53);
  rig.write('ERTC.STS', { IMEN: 1 });
  rig.wait(150_000);
  rig.write('ERTC.DIV', { DIVA: 7, DIVB: 7 });
  rig.write('ERTC.TIME', 0x235958);
  rig.write('ERTC.ALA', 0x80808001);
  rig.write('ERTC.SCAL', { ADD: 1, DEC: 17 });
  rig.write('ERTC.TAMP', { TP1EN: 1, TP1EDG: 1, TPFLT: 1, TPFREQ: 7, TPTSEN: 1 });
  rig.write('ERTC.CTRL', { ALAEN: 1, ALAIEN: 1 });
  rig.write('ERTC.STS', { IMEN: 0 });
}
