import type { State } from './state.js';
import { NEVER, type Time } from './time.js';

const ALARM_STATE = ['time'];
const LATE_RANK = 1 << 24;

/** One pending event. Alarms are made once and re-armed, so what is pending is plain data. */
export class Alarm {
  time: Time = NEVER;

  constructor(
    private readonly scheduler: Scheduler,
    readonly rank: number,
    readonly ring: () => void,
  ) {}

  get armed(): boolean {
    return this.time !== NEVER;
  }

  /** Replaces any earlier setting. A time that has passed means now; `NEVER` cancels. */
  at(time: Time): void {
    if (time !== this.time) this.scheduler.move(this, time);
  }

  after(delay: Time): void {
    this.at(this.scheduler.now + delay);
  }

  cancel(): void {
    this.at(NEVER);
  }
}

/** Holds the time and rings alarms in order. Ties go by creation, never by who was armed first. */
export class Scheduler {
  /** When the first alarm is due. */
  next: Time = NEVER;
  /** Set by each look at the time. A value computed without one holds until an alarm rings. */
  timeWasRead = false;
  /** Tells a running core that its deadline has come closer. */
  onSooner: () => void = () => {};

  private time: Time = 0;
  private readonly alarms: Alarm[] = [];
  /** Armed alarms, the first due last. */
  private queue: Alarm[] = [];

  constructor(private readonly state: State) {
    state.track('scheduler', this, ['time']);
  }

  get now(): Time {
    this.timeWasRead = true;
    return this.time;
  }

  /**
   * An `early` alarm rings before the others due in the same nanosecond. Alarms that move lazy outputs are
   * early, so a reader sees the same level whether or not the output is watched.
   */
  alarm(name: string, ring: () => void, early = false): Alarm {
    const alarm = new Alarm(this, this.alarms.length + (early ? 0 : LATE_RANK), ring);
    this.alarms.push(alarm);
    this.state.track(name, alarm, ALARM_STATE);
    return alarm;
  }

  /** Rings every alarm due up to and including `time`, each at its own time. */
  advanceTo(time: Time): void {
    while (this.next <= time) this.ringNext();
    if (time > this.time) this.time = time;
  }

  /** Moves the time without ringing anything: for a core in mid-run, which knows that nothing is due. */
  slipTo(time: Time): void {
    if (time > this.time) this.time = time;
  }

  ringNext(): void {
    const { queue } = this;
    const alarm = queue.pop();
    if (alarm === undefined) return;
    this.time = alarm.time;
    alarm.time = NEVER;
    this.next = queue.length > 0 ? queue[queue.length - 1].time : NEVER;
    alarm.ring();
  }

  move(alarm: Alarm, wanted: Time): void {
    const { queue } = this;
    if (alarm.time !== NEVER) {
      for (let i = queue.lastIndexOf(alarm) + 1; i < queue.length; i++) queue[i - 1] = queue[i];
      queue.pop();
    }
    const time = (alarm.time = Math.max(Math.ceil(wanted), this.time));
    if (time !== NEVER) {
      let i = queue.length;
      for (; i > 0; i--) {
        const other = queue[i - 1];
        if (other.time > time || (other.time === time && other.rank > alarm.rank)) break;
        queue[i] = other;
      }
      queue[i] = alarm;
    }
    const sooner = time < this.next;
    this.next = queue.length > 0 ? queue[queue.length - 1].time : NEVER;
    if (sooner) this.onSooner();
  }

  /** Rebuilds the queue from the alarms, after a restore. */
  requeue(): void {
    this.queue = this.alarms
      .filter((alarm) => alarm.armed)
      .sort((a, b) => b.time - a.time || b.rank - a.rank);
    this.next = this.queue.at(-1)?.time ?? NEVER;
  }
}
