import { NEVER } from '../../../sim/time.js';
import type { Channel } from './channel.js';
import type { Counter } from './counter.js';
import { OVERFLOW } from './events.js';
import type { TimerRegisters } from './registers.js';

/** Says when counting will next do something. An answer may be too early, but is never too late. */
export class Forecast {
  constructor(
    private readonly registers: TimerRegisters,
    private readonly counter: Counter,
    private readonly channels: readonly Channel[],
  ) {}

  /** The tick at which the counter will have made this many steps. */
  tickAfter(steps: number): number {
    const { running, tick, phase, divider } = this.counter.state;
    return running ? tick - phase + steps * divider : NEVER;
  }

  /** The tick of the first of these `events`, or of a change of CxORAW in the channels whose bits are in `edges`. */
  next(events: number, edges: number): number {
    const { counter, channels, registers } = this;
    const { state } = counter;
    if (!state.running || (events | edges) === 0) return NEVER;
    const toEnd = counter.stepsToEnd;
    const inRange = counter.count <= state.period;
    const settled =
      inRange && state.period === registers.pr.stored && state.divider === registers.div.stored + 1;
    let steps = NEVER;
    if (events & OVERFLOW && !registers.ctrl1.OVFEN.on) {
      steps = inRange ? toEnd + state.repeats * counter.sweep : toEnd;
    }
    for (let i = 0; i < channels.length; i++) {
      const channel = channels[i];
      const flag = (events & channel.event) !== 0;
      const edge = (edges & channel.event) !== 0 && channel.moves;
      if (!(flag || edge) || channel.captures) continue;
      const toMatch = counter.stepsTo(channel.state.compare);
      if (!settled || !channel.settled) steps = Math.min(steps, toMatch, toEnd);
      else {
        if (flag) steps = Math.min(steps, this.stepsToMatch(channel, toMatch, toEnd));
        if (edge) steps = Math.min(steps, this.stepsToEdge(channel, toMatch, toEnd));
      }
    }
    return this.tickAfter(steps);
  }

  private stepsToMatch(channel: Channel, toMatch: number, toEnd: number): number {
    const { period, twoWay } = this.counter.state;
    const { compare } = channel.state;
    if (compare > period) return toEnd;
    if (toMatch <= toEnd) return toMatch;
    const nextIsDown = this.counter.down === (twoWay === 0);
    return toEnd + (nextIsDown ? period - compare : compare);
  }

  private stepsToEdge(channel: Channel, toMatch: number, toEnd: number): number {
    const { period, twoWay } = this.counter.state;
    const { compare } = channel.state;
    if (compare > period) return NEVER;
    if (!channel.isPwm) return this.stepsToMatch(channel, toMatch, toEnd);
    if (twoWay)
      return compare === 0 || compare === period ? NEVER : this.stepsToMatch(channel, toMatch, toEnd);
    return compare === (this.counter.down ? period : 0) ? NEVER : Math.min(toMatch, toEnd);
  }
}
