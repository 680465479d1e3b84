import { FLASH_SECTOR } from '../chip/memory-map.js';
import { Emitter } from '../sim/emitter.js';
import { hex } from '../sim/format.js';
import { formatTime, NEVER, type Time } from '../sim/time.js';
import { chipCommands } from './commands/index.js';
import type {
  DebugTarget,
  FlashRegion,
  Motion,
  RegisterName,
  TargetCommand,
  Watchpoint,
} from './debug-target.js';
import type { Emulator } from './emulator.js';
import { Reverse, type Search } from './reverse.js';
import { Rtt } from './rtt.js';
import type { Runner } from './runner.js';
import { beginCatch, beginStep } from './stepper.js';
import type { Stop } from './stop.js';
import { Trace } from './trace.js';

/** A probe on an emulator. */
export class Debugger implements DebugTarget {
  readonly flashRegions: readonly FlashRegion[];
  readonly commands: readonly TargetCommand[];
  readonly rtt: Rtt;
  readonly trace: Trace;
  readonly catchVectors = new Set<number>();
  readonly stopped = new Emitter<Stop>();
  readonly notices = new Emitter<string>();
  stepsIntoInterrupts = false;

  private readonly emulator: Emulator;
  private readonly reverse: Reverse;
  /** Halts the motion in hand. */
  private interrupt: (() => void) | undefined = undefined;
  /** Set while stopped just after an access that was no instruction's, to the step that a debugger takes next. */
  private stepOverAccess: Motion['kind'] | undefined = undefined;

  constructor(private readonly runner: Runner) {
    const emulator = (this.emulator = runner.emulator);
    const { core, chip } = emulator;
    const { flash, bootMemory, userData } = chip.fabric;
    this.reverse = new Reverse(emulator);
    this.commands = chipCommands(emulator);
    this.rtt = new Rtt(emulator);
    this.trace = new Trace(emulator);
    this.flashRegions = [flash, bootMemory, userData].map(({ base, size }) => ({
      start: base,
      length: size,
      blockSize: Math.min(size, FLASH_SECTOR),
    }));
    emulator.inject(() => (core.scb.probe.attached = true));
    emulator.warnings.on(({ text }) => this.notices.emit(`warning: ${text}`));
    emulator.history.rewritten.on(({ until }) => {
      const span = `${formatTime(emulator.sim.now)} to ${formatTime(until)}`;
      this.notices.emit(`The past was changed, so the recorded future (${span}) is discarded.`);
    });
  }

  get running(): boolean {
    return this.interrupt !== undefined;
  }

  readRegister(name: RegisterName): number {
    return this.emulator.readRegister(name);
  }

  writeRegister(name: RegisterName, value: number): void {
    this.emulator.writeRegister(name, value);
  }

  readMemory(address: number, length: number): Uint8Array {
    return this.emulator.readMemory(address, length);
  }

  writeMemory(address: number, bytes: Uint8Array): boolean {
    return this.emulator.writeMemory(address, bytes);
  }

  eraseFlash(address: number, length: number): boolean {
    return this.emulator.eraseFlash(address, length);
  }

  finishLoad(): void {
    this.emulator.powerOn();
  }

  reset(): void {
    this.emulator.reset();
  }

  setBreakpoints(addresses: Iterable<number>): void {
    this.emulator.core.debug.setBreakpoints(addresses);
  }

  setWatchpoints(watchpoints: readonly Watchpoint[]): void {
    this.emulator.core.debug.setWatchpoints(watchpoints);
  }

  resume(motion: Motion): void {
    if (this.running) return;
    const overAccess = motion.kind === this.stepOverAccess;
    this.stepOverAccess = undefined;
    if (motion.kind === 'reverse-continue') this.goBack(this.reverse.continue());
    else if (motion.kind !== 'reverse-step') this.goForward(motion, overAccess);
    else if (overAccess) this.goBack(this.arriveAt(this.emulator.sim.now - 2, { kind: 'step' }));
    else this.goBack(this.reverse.step(this.stepsIntoInterrupts));
  }

  halt(): void {
    this.interrupt?.();
  }

  private goForward(motion: Motion, overAccess: boolean): void {
    const { runner } = this;
    const { core, history } = this.emulator;
    if (overAccess) return this.finish({ kind: 'step' }, 'step');
    const range = motion.kind === 'range-step' ? motion : { start: 0, end: 0 };
    const intoInterrupts = this.stepsIntoInterrupts;
    const endStep = motion.kind === 'continue' ? undefined : beginStep(core, { ...range, intoInterrupts });
    const endCatch = beginCatch(core, this.catchVectors);
    core.debug.pass('breakpoint');
    this.interrupt = () => runner.halt();
    runner.start(NEVER, (stop = { kind: 'time-limit' }) => {
      endStep?.();
      const exception = endCatch();
      if (stop.kind === 'step' && exception !== undefined) stop = { kind: 'vector-catch', exception };
      const cause = stop.kind === 'warning' && history.limit > 0 ? stop.cause : undefined;
      if (cause === undefined) this.finish(stop, 'step');
      else this.goBack(this.arriveAt(cause, stop));
    });
  }

  private *arriveAt(time: Time, stop: Stop): Search {
    yield* this.reverse.goTo(time);
    return stop;
  }

  private goBack(search: Search): void {
    if (this.emulator.history.limit === 0) {
      this.notices.emit('There is no history to go back through; start the server without --history off.');
      return this.finish({ kind: 'history-start' }, 'reverse-step');
    }
    const piece = search.next();
    if (piece.done) return this.finish(piece.value, 'reverse-step');
    const immediate = setImmediate(() => this.goBack(search));
    this.interrupt = () => {
      clearImmediate(immediate);
      const halted: Stop = { kind: 'halted' };
      search.return(halted);
      for (const rest = this.reverse.goTo(piece.value); !rest.next().done;);
      this.finish(halted, 'reverse-step');
    };
  }

  private finish(stop: Stop, step: Motion['kind']): void {
    this.interrupt = undefined;
    if (stop.kind === 'watchpoint' && stop.master !== undefined) {
      this.stepOverAccess = step;
      const verb = { write: 'written', read: 'read', access: 'accessed' }[stop.watch];
      this.notices.emit(
        `${hex(stop.address)} was ${verb} by ${stop.master}, after ${formatTime(this.emulator.sim.now)}.`,
      );
    }
    this.rtt.flush();
    this.stopped.emit(stop);
  }
}
