import type { Core } from '../cpu/core.js';
import type { Halt } from '../cpu/debug-unit.js';
import { Emitter } from '../sim/emitter.js';
import type { Sim } from '../sim/sim.js';
import { NEVER, type Time } from '../sim/time.js';
import { Snapshots, type Mark } from './snapshots.js';

export const DEFAULT_HISTORY_BYTES = 256 * 2 ** 20;
/** Host milliseconds of work between snapshots, which bounds the replay that a step back needs. */
const WORK_BETWEEN_MARKS = 6;
/** A guess at what a closure or an answer holds, beside any bytes that it names. */
const ENTRY_BYTES = 200;

interface Input {
  readonly time: Time;
  readonly change: () => void;
  readonly bytes: number;
}

/** A list that is read from a cursor, and whose indexes stay good when its start is dropped. */
class Log<T extends { readonly bytes: number }> {
  cursor = 0;
  bytes = 0;
  private first = 0;
  private readonly items: T[] = [];

  get next(): T | undefined {
    return this.items[this.cursor - this.first];
  }

  append(item: T): void {
    this.items.push(item);
    this.bytes += item.bytes;
    this.cursor++;
  }

  dropFuture(): void {
    this.release(this.items.splice(this.cursor - this.first));
  }

  dropBefore(index: number): void {
    this.release(this.items.splice(0, index - this.first));
    this.first = index;
  }

  private release(items: readonly T[]): void {
    for (const item of items) this.bytes -= item.bytes;
  }
}

function sizeOf(value: unknown): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length;
  return typeof value === 'object' && value !== null
    ? Object.values(value).reduce<number>((sum, item) => sum + sizeOf(item), 0)
    : 0;
}

/**
 * Runs the machine, and keeps what is needed to return to any moment: snapshots, and a log of all that came
 * from outside. The machine's state is a function of the time and that log, so a moment is just a time.
 */
export class History {
  /** The future that had been run was dropped, as the past was changed. */
  readonly rewritten = new Emitter<{ readonly until: Time }>();
  /** Named marks. They go when the span that they are in goes. */
  readonly checkpoints = new Map<string, Mark>();
  /** The furthest that the machine has been. */
  present: Time = 0;
  /** True while what happens has happened before. */
  replaying = false;

  private room = 0;
  private readonly snapshots = new Snapshots();
  private readonly inputs = new Log<Input>();
  private readonly answers = new Log<{ readonly value: unknown; readonly bytes: number }>();
  private work = 0;

  constructor(
    private readonly sim: Sim,
    private readonly core: Core,
  ) {}

  /** The most bytes to keep. 0, the default, keeps nothing. Setting it starts the history afresh. */
  get limit(): number {
    return this.room;
  }

  set limit(bytes: number) {
    this.room = bytes;
    this.restart();
  }

  get start(): Time {
    return this.snapshots.marks.at(0)?.time ?? this.sim.now;
  }

  get bytes(): number {
    return this.snapshots.bytes + this.inputs.bytes + this.answers.bytes;
  }

  get markCount(): number {
    return this.snapshots.marks.length;
  }

  /** Makes now the start. */
  restart(): void {
    this.snapshots.removeWhere(() => true);
    this.checkpoints.clear();
    for (const log of [this.inputs, this.answers]) {
      log.dropFuture();
      log.dropBefore(log.cursor);
    }
    this.present = this.sim.now;
    this.replaying = false;
  }

  /** Runs towards `limit`, but no further than the next thing that the history has to do. */
  advance(limit: Time, tired?: () => boolean): Halt | undefined {
    const { sim, core } = this;
    if (this.room === 0) {
      const halt = core.run(limit, tired);
      this.present = sim.now;
      return halt;
    }
    if (this.snapshots.marks.length === 0) this.snapshots.add(this.mark());
    this.replayInputs();
    const end = this.replaying ? Math.min(limit, this.present, this.inputs.next?.time ?? NEVER) : limit;
    const began = performance.now();
    const due = began + WORK_BETWEEN_MARKS - this.work;
    const halt = core.run(end, () => performance.now() >= due || tired?.() === true);
    this.work += performance.now() - began;
    this.present = Math.max(this.present, sim.now);
    this.replayInputs();
    if (this.work >= WORK_BETWEEN_MARKS) this.keepMark();
    return halt;
  }

  /** A change from outside, made between runs. */
  inject(change: () => void, bytes: number): void {
    if (this.replaying) this.dropFuture();
    this.apply(change);
    // Before the first run there is nothing to go back to.
    if (this.snapshots.marks.length === 0) return;
    this.inputs.append({ time: this.sim.now, change, bytes: bytes + ENTRY_BYTES });
    if (this.bytes > this.room) this.keepMark();
  }

  /** Asks the host, unless this has been asked before. */
  once<T>(ask: () => T): T {
    if (this.room === 0) return ask();
    const known = this.answers.next;
    if (known !== undefined) {
      this.answers.cursor++;
      return known.value as T;
    }
    const value = ask();
    this.answers.append({ value, bytes: sizeOf(value) + ENTRY_BYTES });
    return value;
  }

  mark(): Mark {
    const { sim, inputs, answers } = this;
    return { time: sim.now, inputs: inputs.cursor, answers: answers.cursor, snapshot: sim.capture() };
  }

  checkpoint(name: string): void {
    const mark = this.mark();
    if (this.snapshots.marks.length === 0) this.snapshots.add(mark);
    this.checkpoints.set(name, mark);
  }

  /** The last mark at or before `time`, or the first of all. */
  markAt(time: Time): Mark | undefined {
    return this.snapshots.marks.at(Math.max(this.snapshots.indexAt(time), 0));
  }

  restore(mark: Mark): void {
    this.sim.restore(mark.snapshot);
    this.inputs.cursor = mark.inputs;
    this.answers.cursor = mark.answers;
    this.work = 0;
    this.replaying = mark.time < this.present || this.inputs.next !== undefined;
  }

  /** Keeps a snapshot of now, for a quick return. */
  keepMark(): void {
    const { snapshots, inputs, answers, sim } = this;
    const last = this.markAt(sim.now);
    this.work = 0;
    if (last?.time !== sim.now || last.inputs !== inputs.cursor) snapshots.add(this.mark());
    // Snapshots can be thinned, but a log that fills half the room can only lose its start.
    while (inputs.bytes + answers.bytes > this.room / 2 && snapshots.indexAt(sim.now) > 0) {
      const [first, second] = snapshots.marks;
      snapshots.removeWhere((mark) => mark === first);
      this.dropCheckpoints((mark) => mark.time < second.time || mark.inputs < second.inputs);
      inputs.dropBefore(second.inputs);
      answers.dropBefore(second.answers);
    }
    snapshots.thin(this.room - inputs.bytes - answers.bytes, sim.now);
  }

  private apply(change: () => void): void {
    change();
    // Whatever the change sets off at once, such as loading the reset vector.
    this.core.run(this.sim.now);
  }

  private replayInputs(): void {
    const { inputs, sim } = this;
    if (!this.replaying) return;
    for (let input; (input = inputs.next) !== undefined && input.time <= sim.now; inputs.cursor++) {
      this.apply(input.change);
    }
    this.replaying = sim.now < this.present;
  }

  private dropFuture(): void {
    const { sim, inputs, answers, present } = this;
    const later = (mark: Mark): boolean => mark.time > sim.now || mark.inputs > inputs.cursor;
    this.snapshots.removeWhere(later);
    this.dropCheckpoints(later);
    inputs.dropFuture();
    answers.dropFuture();
    this.present = sim.now;
    this.replaying = false;
    this.rewritten.emit({ until: present });
  }

  private dropCheckpoints(unwanted: (mark: Mark) => boolean): void {
    for (const [name, mark] of this.checkpoints) if (unwanted(mark)) this.checkpoints.delete(name);
  }
}
