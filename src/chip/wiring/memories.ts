import type { Span } from '../../cpu/bus.js';
import { Emitter } from '../../sim/emitter.js';
import { constant } from '../../sim/signal.js';
import type { Fabric } from '../fabric.js';
import { Flash } from '../peripherals/flash/flash.js';

export interface Memories {
  /** The addresses that keep their contents without power. Each span lies in one bank. */
  readonly nonVolatile: readonly Span[];
  /** Fires when firmware has changed any of them. */
  readonly changed: Emitter<void>;
  /** False while access protection keeps a debugger out of flash. */
  debuggerMayRead(): boolean;
}

/** RM 35. Offsets in the information block. */
const FLASH_SIZE = 0x3e0;
const UID = 0x3e8;
/** Made up, but for the revision (A, in bits 6:4 of byte 9) and the series code in the last byte. */
const UID_BYTES = [0x5a, 0x31, 0xc4, 0x27, 0x00, 0x40, 0x81, 0x63, 0x05, 0x07, 0x1b, 0x09];

export function wireMemories(fabric: Fabric): Memories {
  const { information, flash, bootMemory, userData } = fabric;
  information.bytes.fill(0xff);
  // The vendor's IAP demo reads the size as a word.
  fabric.bus.put(information.position + FLASH_SIZE, 4, flash.size / 1024);
  information.bytes.set(UID_BYTES, UID);
  userData.bytes.set([0xa5, 0x5a]);

  fabric.place('FLASH', new Flash(fabric.sim));
  fabric.line('FLASH.nBOOT1').connect(constant(true));
  return {
    nonVolatile: [flash, bootMemory, userData].map(({ base, size }) => ({ start: base, length: size })),
    changed: new Emitter(),
    debuggerMayRead: () => true,
  };
}
