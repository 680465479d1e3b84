import type { Snapshot } from '../sim/state.js';
import type { Time } from '../sim/time.js';

/** A point that the machine can be put back to, with how much of the log it had used by then. */
export interface Mark {
  readonly time: Time;
  readonly inputs: number;
  readonly answers: number;
  readonly snapshot: Snapshot;
}

/** Marks in order of time. When they outgrow their room, the gaps widen with the distance from now. */
export class Snapshots {
  readonly marks: Mark[] = [];
  bytes = 0;
  /** Snapshots share the pages of memory that did not change. */
  private readonly pageUsers = new Map<Uint8Array, number>();

  /** The index of the last mark at or before `time`, or -1. */
  indexAt(time: Time): number {
    let [low, high] = [0, this.marks.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.marks[middle].time <= time) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  add(mark: Mark): void {
    this.marks.splice(this.indexAt(mark.time) + 1, 0, mark);
    this.count(mark, 1);
  }

  removeWhere(unwanted: (mark: Mark) => boolean): void {
    for (let i = this.marks.length - 1; i >= 0; i--) if (unwanted(this.marks[i])) this.remove(i);
  }

  /** The first and the last mark always stay. */
  thin(room: number, now: Time): void {
    const { marks } = this;
    while (this.bytes > room && marks.length > 2) {
      let [cheapest, leastLoss] = [1, Infinity];
      for (let i = 1; i < marks.length - 1; i++) {
        const loss = (marks[i + 1].time - marks[i - 1].time) / (Math.abs(now - marks[i].time) + 1);
        if (loss < leastLoss) [cheapest, leastLoss] = [i, loss];
      }
      this.remove(cheapest);
    }
  }

  private remove(index: number): void {
    this.count(this.marks.splice(index, 1)[0], -1);
  }

  private count({ snapshot }: Mark, change: 1 | -1): void {
    this.bytes += change * snapshot.size;
    for (const pages of snapshot.memories) {
      for (const page of pages) {
        const users = (this.pageUsers.get(page) ?? 0) + change;
        if (users === 0) this.pageUsers.delete(page);
        else this.pageUsers.set(page, users);
        if (users === (change > 0 ? 1 : 0)) this.bytes += change * (page.length + PAGE_OVERHEAD);
      }
    }
  }
}

/** What V8 needs for a typed array and its buffer, beside the bytes. */
const PAGE_OVERHEAD = 250;
