import type { ChipRig } from '../../support/chip.js';

const PATTERN = 0x20001f00;

/** DMA toggles PF6 under an EXINT line, flash erases a sector, and a CRC and a pin lock are half done. */
export function busy(rig: ChipRig): void {
  rig.enable('GPIOF', 'SCFG', 'DMA1', 'CRC');
  rig.write('GPIOF.CFGR', { IOMC6: 1 });
  rig.write('GPIOF.WPR', 0x10040);
  rig.write('SCFG.EXINTC2', { EXINT6: 5 });
  rig.write('EXINT.INTEN', { INTEN6: 1 });
  rig.write('EXINT.POLCFG2', { FP6: 1 });

  rig.fabric.bus.write(PATTERN, 4, 1 << 6);
  rig.fabric.bus.write(PATTERN + 4, 4, 1 << 22);
  // The last channel at the lowest priority, so that it starves no other.
  rig.write('DMA1.C5CTRL', 0);
  rig.write('DMA1.C5PADDR', rig.address('GPIOF.SCR'));
  rig.write('DMA1.C5MADDR', PATTERN);
  rig.write('DMA1.C5DTCNT', 2);
  rig.write('DMA1.C5CTRL', { M2M: 1, LM: 1, DTD: 1, MINCM: 1, PWIDTH: 2, MWIDTH: 2, CHEN: 1 });
  rig.write('CRC.DT', 0x12345678);

  rig.write('FLASH.UNLOCK', 0x45670123);
  rig.write('FLASH.UNLOCK', 0xcdef89ab);
  rig.write('FLASH.ADDR', 0x08003c00);
  rig.write('FLASH.CTRL', { SECERS: 1, ERSTR: 1, ODFIE: 1 });
}
