/** Going backwards: replay the span before now from a snapshot, note what happens in it, and go there. */
import { MICROSECOND, type Time } from '../sim/time.js';
import type { Emulator } from './emulator.js';
import type { Mark } from './snapshots.js';
import type { Stop } from './stop.js';

/** It yields between pieces of work, with a time to go to if it is abandoned there. */
export type Search<T = Stop> = Generator<Time, T, void>;

/** Host milliseconds between yields. */
const SLICE = 8;
/** The span before a step back that is replayed one instruction at a time. */
const TRACED = 4 * MICROSECOND;
const HISTORY_START: Stop = { kind: 'history-start' };

interface Hit {
  readonly time: Time;
  readonly stop: Stop;
}

interface FrameEvent {
  readonly time: Time;
  readonly frame: number;
  readonly kind: 'interrupt' | 'call' | 'return' | 'reset';
}

export class Reverse {
  /** The last breakpoint or watchpoint met by the replay in hand. */
  private hit: Hit | undefined = undefined;
  /** Hits count if stopping for them would be before this. */
  private origin: Time = 0;
  /** All from here to the origin has been searched. */
  private searched: Time = 0;

  constructor(private readonly emulator: Emulator) {}

  /** Goes to a time that has been run, stopping for nothing on the way. */
  *goTo(time: Time): Search<void> {
    const { history, sim } = this.emulator;
    const mark = history.markAt(time);
    if (mark !== undefined && (sim.now > time || sim.now < mark.time)) history.restore(mark);
    yield* this.replay(time);
  }

  *continue(): Search {
    const { history, sim } = this.emulator;
    this.origin = this.searched = sim.now;
    for (let mark; (mark = this.markBefore(this.searched)); this.searched = mark.time) {
      history.restore(mark);
      const hit = yield* this.replay(this.searched);
      if (hit !== undefined) return yield* this.stopAt(hit);
    }
    return yield* this.stopAtStart();
  }

  /** Back to the previous instruction of the code being stepped. */
  *step(intoInterrupts: boolean): Search {
    this.origin = this.searched = this.emulator.sim.now;
    for (;;) {
      const previous = yield* this.previousInstruction(this.searched);
      if (previous === undefined) return yield* this.stopAtStart();
      const { time, popped } = previous;
      const entry = popped === undefined || intoInterrupts ? undefined : yield* this.entryOf(popped);
      if (entry === undefined) {
        yield* this.goTo(time);
        return { kind: 'step' };
      }
      if (entry.hit !== undefined) return yield* this.stopAt(entry.hit);
      this.searched = entry.time;
    }
  }

  private markBefore(time: Time): Mark | undefined {
    const mark = this.emulator.history.markAt(time - 1);
    return mark !== undefined && mark.time < time ? mark : undefined;
  }

  private *stopAtStart(): Search {
    yield* this.goTo(this.emulator.history.start);
    return HISTORY_START;
  }

  /** A watchpoint stops with its access still done, since the debugger then steps back over it. */
  private *stopAt({ time, stop }: Hit): Search {
    yield* this.goTo(stop.kind === 'watchpoint' ? time + 1 : time);
    return stop;
  }

  /** Runs on to `time`, and gives the last hit on the way. */
  private *replay(time: Time): Search<Hit | undefined> {
    const { emulator } = this;
    const { core, sim } = emulator;
    this.hit = undefined;
    while (sim.now < time) {
      const end = performance.now() + SLICE;
      emulator.observer = core.debug.observer = this.observe;
      try {
        emulator.runUntil(time, () => performance.now() >= end);
      } finally {
        emulator.observer = core.debug.observer = undefined;
      }
      if (sim.now < time) yield this.searched;
    }
    return this.hit;
  }

  private readonly observe = (stop: Stop): void => {
    if (stop.kind !== 'breakpoint' && stop.kind !== 'watchpoint') return;
    const { time } = this.emulator.core;
    if (time + (stop.kind === 'watchpoint' ? 1 : 0) < this.origin) this.hit = { time, stop };
  };

  /** When the last instruction before `end` started, and the return if it ended an exception. */
  private *previousInstruction(end: Time): Search<{ time: Time; popped?: FrameEvent } | undefined> {
    const { core, history } = this.emulator;
    const { debug, polling } = core;
    for (let mark; (mark = this.markBefore(end));) {
      const from = Math.max(end - TRACED, mark.time);
      let activeUntil = mark.time;
      let started: Time | undefined;
      const events: FrameEvent[] = [];
      history.restore(mark);
      debug.onStretchEnd = () => (activeUntil = core.time);
      let stopListening = (): void => {};
      try {
        yield* this.replay(from);
        if (from > mark.time) history.keepMark();
        stopListening = this.listen(events);
        polling.skipping = false;
        debug.stepper = () => {
          started = core.time;
          events.length = 0;
          return false;
        };
        yield* this.replay(end);
      } finally {
        stopListening();
        polling.skipping = true;
        debug.stepper = debug.onStretchEnd = undefined;
      }
      if (started !== undefined)
        return { time: started, popped: events.find(({ kind }) => kind === 'return') };
      end = Math.min(from, activeUntil);
    }
    return undefined;
  }

  /** When an interrupt pushed the frame that was popped, and the last hit since. Undefined for an SVC or fault. */
  private *entryOf(popped: FrameEvent): Search<{ time: Time; hit?: Hit } | undefined> {
    let hit: Hit | undefined;
    for (let end = popped.time, mark; (mark = this.markBefore(end)); end = mark.time) {
      const events: FrameEvent[] = [];
      this.emulator.history.restore(mark);
      const stopListening = this.listen(events);
      try {
        const found = yield* this.replay(end);
        hit ??= found;
      } finally {
        stopListening();
      }
      const matches = ({ kind, frame }: FrameEvent): boolean => kind === 'reset' || frame === popped.frame;
      const last = events.findLastIndex((event) => event.kind === 'return' && event.time === popped.time);
      const entry = (last < 0 ? events : events.slice(0, last)).findLast(matches);
      if (entry === undefined) continue;
      if (entry.kind !== 'interrupt') return undefined;
      return { time: entry.time, hit: hit !== undefined && hit.time >= entry.time ? hit : undefined };
    }
    return undefined;
  }

  private listen(events: FrameEvent[]): () => void {
    const { core } = this.emulator;
    const { exceptions } = core;
    const note = (kind: FrameEvent['kind']): void =>
      void events.push({ time: core.time, frame: exceptions.frame, kind });
    const subscriptions = [
      exceptions.entered.on(() => note(exceptions.synchronous ? 'call' : 'interrupt')),
      exceptions.returned.on(() => note('return')),
      core.booted.on(() => note('reset')),
    ];
    return () => subscriptions.forEach((unsubscribe) => unsubscribe());
  }
}
