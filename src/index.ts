export { Machine } from './library/machine.js';
export { RunError } from './library/types.js';
export { InputError } from './sim/errors.js';

export type { PartSettings, PinValue } from './board/hardware.js';
export type { Part, PartContext, PartPin, PartTimer, PinDrive, PinWatch, Waveform } from './board/part.js';
export type { RegisterName } from './cpu/debug.js';
export type {
  Condition,
  Duration,
  FirmwareConsole,
  FirmwareSource,
  GdbOptions,
  GdbPort,
  MachineOptions,
  PartHandle,
  Pin,
  Snapshot,
  ValueType,
  Warning,
} from './library/types.js';
export type { WarningKind } from './sim/warnings.js';
