import { NEVER } from '../../sim/time.js';
import type { Fields, Step, Values } from '../fields.js';
import type { PartContext } from '../part.js';

/** A built-in part: its options, which also give its JSON Schema, and what it does with them. */
export interface PartType<F extends Fields = Fields> {
  readonly about: string;
  readonly options: F;
  /** Throws a `SettingError` for options that do not go together. */
  check?(options: Values<F>): void;
  attach(part: PartContext, options: Values<F>): void;
}

export function partType<F extends Fields>(type: PartType<F>): PartType<F> {
  return type;
}

/** Calls `apply` with each step's value at its time, and at once for those that are due. */
export function runSchedule<T>(
  part: PartContext,
  steps: readonly Step<T>[],
  apply: (value: T) => void,
): void {
  const state = part.state({ nextStep: 0 });
  const timer = part.timer(takeDue);
  function takeDue(): void {
    while (steps[state.nextStep]?.time <= part.now) apply(steps[state.nextStep++].value);
    timer.at(steps[state.nextStep]?.time ?? NEVER);
  }
  takeDue();
}
