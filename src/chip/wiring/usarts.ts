import { derived } from '../../sim/signal.js';
import type { Fabric } from '../fabric.js';
import type { Terminal } from '../peripherals/usart/terminal.js';
import { Usart } from '../peripherals/usart/usart.js';

export type UsartName = 'USART1' | 'USART2';

function wireUsart(fabric: Fabric, name: UsartName): Terminal {
  const tx = fabric.pinFunction(`${name}_TX`);
  const rx = fabric.pinFunction(`${name}_RX`);
  const cts = fabric.pinFunction(`${name}_CTS`);
  const usart = fabric.place(name, new Usart(fabric.sim, name, fabric.gatedClock(name), { tx, rx, cts }));
  tx.output.connect(usart.tx);
  rx.output.connect(usart.rx);
  fabric.pinFunction(`${name}_CK`).output.connect(usart.ck);
  fabric.pinFunction(`${name}_RTS`).output.connect(usart.rts);
  fabric.line(`${name}.transmit`).connect(derived(() => usart.line.value !== false));
  fabric.dmaRequest(`${name}_TX`).request.connect(usart.transmitRequest);
  fabric.dmaRequest(`${name}_RX`).request.connect(usart.receiveRequest);
  fabric.interrupt(name, usart.interrupt);
  return usart.terminal;
}

export function wireUsarts(fabric: Fabric): Record<UsartName, Terminal> {
  return { USART1: wireUsart(fabric, 'USART1'), USART2: wireUsart(fabric, 'USART2') };
}
