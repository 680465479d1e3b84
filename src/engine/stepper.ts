import type { Core } from '../cpu/core.js';
import { EXCEPTION } from '../cpu/fault.js';
import { PC } from '../cpu/layout.js';

export interface StepOptions {
  /** Go on while the PC is within `[start, end)`. */
  readonly start: number;
  readonly end: number;
  readonly intoInterrupts: boolean;
}

/**
 * Makes the core halt before the next instruction of the code being stepped. An interrupt that falls due runs
 * at full speed, until the frame that it pushed is popped. Returns the function that ends the stepping.
 */
export function beginStep(core: Core, { start, end, intoInterrupts }: StepOptions): () => void {
  const { debug, exceptions } = core;
  let begun = false;
  let hiddenFrame: number | undefined;
  const stepper = (): boolean => {
    const pc = core.r[PC] >>> 0;
    if (begun) return pc < start || pc >= end;
    begun = true;
    return false;
  };
  const show = (): void => {
    hiddenFrame = undefined;
    debug.stepper = stepper;
  };
  show();
  const subscriptions = [
    exceptions.entered.on(() => {
      if (hiddenFrame !== undefined) return;
      if (exceptions.synchronous || intoInterrupts) return void (begun = true);
      hiddenFrame = exceptions.frame;
      debug.stepper = undefined;
    }),
    exceptions.returned.on(() => exceptions.frame === hiddenFrame && show()),
    core.booted.on(() => {
      begun = true;
      show();
    }),
  ];
  return () => {
    debug.stepper = undefined;
    for (const unsubscribe of subscriptions) unsubscribe();
  };
}

/**
 * Makes the core halt, as after a step, before the first instruction of a handler that is in `vectors`.
 * Returns the function that ends the catching, and gives the exception that was caught.
 */
export function beginCatch(core: Core, vectors: ReadonlySet<number>): () => number | undefined {
  let caught: number | undefined;
  const entered = (exception: number): void => {
    if (!vectors.has(exception)) return;
    caught = exception;
    core.debug.stepper = () => true;
    core.endStretch();
  };
  const subscriptions = [core.exceptions.entered.on(entered), core.booted.on(() => entered(EXCEPTION.Reset))];
  return () => {
    core.debug.stepper = undefined;
    for (const unsubscribe of subscriptions) unsubscribe();
    return caught;
  };
}
