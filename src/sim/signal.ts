/**
 * Signals are pulled. An `Output` holds a value; everything between it and a reader (gates, muxes, nets)
 * is a pure function. A `Listener` notes which outputs its last reading went through and is woken by those
 * alone, so an output knows whether anything depends on it, and a mux that is switched away costs nothing.
 */
export interface Signal<T = boolean> {
  readonly value: T;
}

class Derived<T> implements Signal<T> {
  constructor(private readonly compute: () => T) {}

  get value(): T {
    return this.compute();
  }
}

/** `compute` may read only signals and constants: a listener would miss a change in anything else. */
export function derived<T>(compute: () => T): Signal<T> {
  return new Derived(compute);
}

export function constant<T>(value: T): Signal<T> {
  return { value };
}

/** It reads them all, so that a listener's subscriptions do not change at every edge. */
export function anyOf(signals: readonly Signal[]): Signal {
  if (signals.length === 1) return signals[0];
  return derived(() => {
    let any = false;
    for (let i = 0; i < signals.length; i++) if (signals[i].value) any = true;
    return any;
  });
}

/** A signal that is connected after it has been handed out, and is `idle` until then. */
export class Input<T = boolean> implements Signal<T> {
  private source: Signal<T> | undefined = undefined;

  constructor(private readonly idle: T) {}

  get value(): T {
    return this.source === undefined ? this.idle : this.source.value;
  }

  /** Wiring is done before power-on, when listeners take their first reading. */
  connect(source: Signal<T>): void {
    if (this.source !== undefined) throw new Error('the input is already connected');
    this.source = source;
  }
}

/** The owner of an output that is worked out from the time, and only kept current while it is watched. */
export interface LazySource {
  /** Sets the output to its present value. */
  refresh(): void;
  /** `watched` has changed: start or stop scheduling edges. */
  demandChanged(): void;
}

interface Dependent {
  readonly rank: number;
  wake(): void;
}

/**
 * The reading that a listener is taking. Most go through the same outputs as the one before, so they are only
 * checked against its `trail`, and a new one is made from the first step that differs.
 */
const reading: { trail: readonly Output<unknown>[] | undefined; steps: number } = {
  trail: undefined,
  steps: 0,
};

/** Runs something that a reading set off, but that is no part of the value read. */
function aside(source: LazySource): void {
  const { trail, steps } = reading;
  reading.trail = undefined;
  source.refresh();
  reading.trail = trail;
  reading.steps = steps;
}

export class Output<T = boolean> implements Signal<T> {
  /** Replaced, never changed in place, since waking one dependent can add or remove others. */
  dependents: readonly Dependent[] = [];

  constructor(
    private current: T,
    readonly source?: LazySource,
  ) {}

  get value(): T {
    if (this.source !== undefined && this.dependents.length === 0) aside(this.source);
    const { trail } = reading;
    if (trail !== undefined) {
      const step = reading.steps++;
      if (step >= trail.length || trail[step] !== this) reading.trail = [...trail.slice(0, step), this];
    }
    return this.current;
  }

  get watched(): boolean {
    return this.dependents.length > 0;
  }

  /** Listeners run before this returns. Values are compared with `===`. */
  set(value: T): void {
    if (value === this.current) return;
    this.current = value;
    const { dependents } = this;
    for (let i = 0; i < dependents.length; i++) dependents[i].wake();
  }

  /** An event: high and low again in no time. */
  pulse(this: Output<boolean>): void {
    this.set(true);
    this.set(false);
  }
}

const NO_OUTPUTS: readonly Output<unknown>[] = [];

/** Calls its handler each time a signal changes, while enabled. */
export class Listener<T = boolean> implements Dependent {
  private on = false;
  private last: T | undefined = undefined;
  private outputs = NO_OUTPUTS;
  private trail = NO_OUTPUTS;

  constructor(
    readonly rank: number,
    private readonly signal: Signal<T>,
    private readonly handler: (value: T, previous: T) => void,
  ) {}

  get enabled(): boolean {
    return this.on;
  }

  /** Enabling takes the present value as the starting point, without calling the handler. */
  set enabled(on: boolean) {
    if (on === this.on) return;
    this.on = on;
    this.resume(true);
  }

  wake(): void {
    if (!this.on) return;
    const previous = this.last as T;
    const value = this.read(true);
    if (value !== previous) this.handler(value, previous);
  }

  /** Makes the subscriptions agree with `enabled` and with the wiring, silently. */
  resume(tellSources: boolean): void {
    if (this.on) this.read(tellSources);
    else this.subscribe(NO_OUTPUTS, tellSources);
  }

  private read(tellSources: boolean): T {
    const { trail: outerTrail, steps: outerSteps } = reading;
    reading.trail = this.trail;
    reading.steps = 0;
    const value = (this.last = this.signal.value);
    const { trail, steps } = reading;
    reading.trail = outerTrail;
    reading.steps = outerSteps;
    if (trail !== this.trail || steps !== trail.length) this.subscribe(trail.slice(0, steps), tellSources);
    return value;
  }

  private subscribe(trail: readonly Output<unknown>[], tellSources: boolean): void {
    const before = this.outputs;
    this.trail = trail;
    const outputs = (this.outputs = trail.filter((output, step) => trail.indexOf(output) === step));
    const toTell: (LazySource | undefined)[] = [];
    for (const output of before) {
      if (outputs.includes(output)) continue;
      output.dependents = output.dependents.filter((dependent) => dependent !== this);
      if (!output.watched) toTell.push(output.source);
    }
    for (const output of outputs) {
      if (before.includes(output)) continue;
      if (!output.watched) toTell.push(output.source);
      // By rank, so that the order of waking does not depend on the order of subscribing.
      const after = output.dependents.findIndex((dependent) => dependent.rank > this.rank);
      output.dependents = output.dependents.toSpliced(after < 0 ? output.dependents.length : after, 0, this);
    }
    if (tellSources) for (const source of toTell) source?.demandChanged();
  }
}
