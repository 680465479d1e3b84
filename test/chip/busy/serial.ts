import type { ChipRig } from '../../support/chip.js';
import { joinI2cs, joinSpis } from '../serial/support.js';

/** USART1 sends to USART2 and takes console input, SPI1 clocks words out of SPI2, and I2C1 addresses I2C2. */
export function busy(rig: ChipRig): void {
  rig.mux('PA9', 1);
  rig.mux('PA10', 1);
  rig.mux('PA3', 1);
  rig.fabric.net('PA9').join(rig.fabric.net('PA3'));
  for (const name of ['USART1', 'USART2']) {
    rig.enable(name);
    rig.write(`${name}.BAUDR`, 333);
    rig.write(`${name}.CTRL1`, { UEN: 1, TEN: Number(name === 'USART1'), REN: 1, PEN: 1, IDLEIEN: 1 });
  }
  rig.write('USART1.DT', 0x35);
  rig.chip.usarts.USART1.feed(Uint8Array.of(1, 2, 3));

  joinSpis(rig);
  rig.write('SPI2.CTRL1', { SWCSEN: 1, CCEN: 1, SPIEN: 1 });
  rig.write('SPI2.DT', 0xc6);
  rig.write('SPI1.CTRL1', { MSTEN: 1, SWCSEN: 1, SWCSIL: 1, MDIV2_0: 5, ORA: 1, CCEN: 1, SPIEN: 1 });

  joinI2cs(rig);
  rig.write('I2C2.OADDR1', 0xa0);
  rig.write('I2C1.CTRL1', { PERMODE: 1, PECEN: 1, GENSTART: 1 });
  rig.wait(20_000);
  rig.read('I2C1.STS1');
  rig.write('I2C1.DT', 0xa0);
}
