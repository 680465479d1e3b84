import type { TargetCommand } from '../debug-target.js';
import type { Emulator } from '../emulator.js';
import { partCommand, pinCommand } from './board.js';
import { periphCommand } from './periph.js';
import { surroundingsCommands } from './surroundings.js';

/** The monitor commands that show and change the chip and its board. */
export function chipCommands(emulator: Emulator): TargetCommand[] {
  return [
    pinCommand(emulator),
    partCommand(emulator),
    periphCommand(emulator.chip),
    ...surroundingsCommands(emulator),
  ];
}
