import type { Emulator } from '../engine/emulator.js';
import type { Stop } from '../engine/stop.js';
import { InputError } from '../sim/errors.js';
import { hex, printable } from '../sim/format.js';
import type { Time } from '../sim/time.js';
import type { Consoles, Transcript } from './consoles.js';
import { explainStop } from './explain.js';
import { TextWatch } from './text-watch.js';
import { RunError, type Pin } from './types.js';

/** The library's ways of running a machine. Each goes as fast as it can, and throws if it falls short. */
export class Runs {
  readonly state = {
    exitStatus: undefined as number | undefined,
    /** What came after the text that ended the last run, in the same write. */
    unread: undefined as { from: Transcript; bytes: Uint8Array } | undefined,
  };
  /** Why no run can start now. */
  busy: string | undefined;

  constructor(
    private readonly emulator: Emulator,
    private readonly consoles: Consoles,
  ) {
    emulator.chip.fabric.wasReset.on(() => (this.state.exitStatus = this.state.unread = undefined));
  }

  checkIdle(): void {
    if (this.busy) throw new InputError(`the machine is busy: ${this.busy}`);
  }

  for(duration: Time): void {
    const stop = this.run(duration);
    if (stop && stop.kind !== 'exit') this.fail(stop);
  }

  toExit(timeout: Time): number {
    const stop = this.run(timeout);
    return stop?.kind === 'exit' ? stop.status : this.fail(stop, 'the exit');
  }

  untilText(text: string, from: Transcript, timeout: Time): void {
    const watch = new TextWatch(text);
    const { unread } = this.state;
    let rest = unread?.from === from ? watch.find(unread.bytes) : undefined;
    if (!rest) {
      this.untilSeen(`the text "${printable(text)}"`, timeout, (seen) =>
        from.grew.on((bytes) => (rest ??= watch.find(bytes)) && seen()),
      );
    }
    this.state.unread = rest && { from, bytes: rest };
  }

  untilPin(pin: Pin, level: boolean | undefined, timeout: Time): void {
    const goal = `${pin.name} to ${level === undefined ? 'change' : level ? 'rise' : 'fall'}`;
    this.untilSeen(goal, timeout, (seen) =>
      pin.onChange((now) => (level === undefined || now === Boolean(level)) && seen()),
    );
  }

  untilAddress(address: number, timeout: Time): void {
    const instruction = address - (address % 2);
    this.checkIdle();
    this.emulator.core.debug.setBreakpoints([instruction]);
    try {
      const stop = this.run(timeout);
      if (stop?.kind !== 'breakpoint')
        this.fail(stop, this.emulator.symbolAt(instruction) ?? hex(instruction));
    } finally {
      this.emulator.core.debug.setBreakpoints([]);
    }
  }

  /** `watch` starts watching, and returns the function that stops. */
  private untilSeen(goal: string, timeout: Time, watch: (seen: () => void) => () => void): void {
    let seen = false;
    const stopWatching = watch(() => {
      seen = true;
      this.emulator.requestStop();
    });
    try {
      const stop = this.run(timeout);
      if (!seen || stop?.kind === 'warning') this.fail(stop, goal);
    } finally {
      stopWatching();
    }
  }

  private run(duration: Time): Stop | undefined {
    const { emulator, state } = this;
    this.checkIdle();
    if (state.exitStatus !== undefined) return { kind: 'exit', status: state.exitStatus };
    state.unread = undefined;
    this.busy = 'it is running, and a handler cannot do this';
    try {
      const stop = emulator.runUntil(emulator.sim.now + duration);
      if (stop?.kind === 'exit') {
        state.exitStatus = stop.status;
        this.consoles.flush();
      }
      return stop;
    } finally {
      this.busy = undefined;
    }
  }

  private fail(stop: Stop | undefined, goal?: string): never {
    const { reason, message, detail = [], warned = [] } = explainStop(this.emulator, stop);
    const first = `${goal ? `waiting for ${goal}, ` : ''}${message}`;
    throw new RunError(reason, [first, ...detail, ...warned].join('\n  '));
  }
}
