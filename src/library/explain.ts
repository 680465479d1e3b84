import type { Emulator } from '../engine/emulator.js';
import type { Stop } from '../engine/stop.js';
import { hex } from '../sim/format.js';
import { formatTime } from '../sim/time.js';
import type { RunErrorReason } from './types.js';

export interface Trouble {
  readonly reason: RunErrorReason;
  readonly message: string;
}

/** As in `in main+0x12 (0x08000132) at 1.5 ms`. */
export function whereabouts(emulator: Emulator): string {
  const pc = emulator.readRegister('pc');
  const symbol = emulator.symbolAt(pc);
  return `${symbol ? `in ${symbol} (${hex(pc)})` : `at ${hex(pc)}`} at ${formatTime(emulator.sim.now)}`;
}

/** Why a run with no debugger cannot go on. With no stop, its time has run out. */
export function explainStop(emulator: Emulator, stop: Stop | undefined): Trouble {
  const where = whereabouts(emulator);
  switch (stop?.kind) {
    case 'exit':
      return {
        reason: 'exit',
        message: `the firmware exited with status ${stop.status} at ${formatTime(emulator.sim.now)}`,
      };
    case 'lockup':
      return { reason: 'lockup', message: `the core locked up ${where}` };
    case 'warning':
      return { reason: 'warning', message: `a warning ended the strict run ${where}` };
    case 'blocked':
      return { reason: 'input', message: `the firmware is waiting for semihosting input ${where}` };
    default:
      return { reason: 'timeout', message: `the time ran out with the core ${where}` };
  }
}
