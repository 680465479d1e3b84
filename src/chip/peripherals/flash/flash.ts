import { Block } from '../../../sim/block.js';
import { bit, bits } from '../../../sim/register.js';
import type { Sim } from '../../../sim/sim.js';

/** The flash controller. RM 60-81. */
export class Flash extends Block {
  private readonly psr = this.register(
    'PSR',
    0x00,
    {
      WTCYC: bits(2, 0),
      HFCYC_EN: bit(3),
      PFT_EN: bit(4),
      PFT_ENF: bit(5, { read: (): boolean => this.psr.PFT_EN.on }),
      PFT_EN2: bit(6),
      PFT_ENF2: bit(7, { read: (): boolean => this.psr.PFT_EN2.on }),
      PFT_LAT_DIS: bit(8),
    },
    { about: 'Wait states and prefetch', reset: 0x30 },
  );

  constructor(sim: Sim) {
    super(sim, 'FLASH');
  }
}
