import type { Signal } from '../../sim/signal.js';

/** What a serial block puts on a pin or finds there. Undefined is "not driving" out, and "floating" in. */
export type Level = boolean | undefined;

/** A pin function, as a serial block sees it. */
export interface SerialPin {
  readonly input: Signal<Level>;
  readonly muxed: Signal;
}

/** What the DMA controller tells a block about the channel that serves one of its requests. */
interface DmaProgress {
  /** A pulse after each item. */
  readonly acknowledge: Signal;
  readonly armed: Signal;
  readonly lastItem: Signal;
}

export interface DmaPair {
  readonly transmit: DmaProgress;
  readonly receive: DmaProgress;
}

export function noPinMessage(block: string, doing: string, pin: string): string {
  return `${block} is ${doing}, but no pin is muxed to ${block}_${pin}; put the pin in mux mode and select its MUX number`;
}
