import { drive } from '../../../src/sim/net.js';
import type { ChipRig } from '../../support/chip.js';

/** The ADC repeats both groups under its monitor, and the comparator starts up behind its filter. */
export function busy(rig: ChipRig): void {
  rig.enable('ADC', 'CMP');
  rig.drive('PB2', drive(2));
  rig.write('ADC.SPT1', { CSPT10: 7, CSPT16: 6, CSPT17: 5 });
  rig.write('ADC.OSQ3', { OSN1: 10, OSN2: 16 });
  rig.write('ADC.OSQ1', { OCLEN: 1 });
  rig.write('ADC.PSQ', { PSN4: 17 });
  rig.write('ADC.VMHB', 2000);
  rig.write('ADC.CTRL1', { SQEN: 1, PCAUTOEN: 1, OCVMEN: 1, VMORIEN: 1 });
  rig.write('ADC.CTRL2', { ADCEN: 1, ADCAL: 1, RPEN: 1, ITSRVEN: 1, OCTEN: 1, OCTESEL: 7, OCSWTRG: 1 });

  rig.write('CMP.HIGH_PULSE', 20);
  rig.write('CMP.G_FILTER_EN', 1);
  rig.write('CMP.CTRLSTS', { CMPEN: 1, CMPNINVSEL: 3, SCALEN: 1, CMPP: 1, CMPSSEL: 3, CMPBLANKING: 1 });
}
