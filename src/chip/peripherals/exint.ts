import { Block } from '../../sim/block.js';
import { bit, numbered, type Register, type RegisterOptions } from '../../sim/register.js';
import { derived, type Listener, type Output, type Signal } from '../../sim/signal.js';
import type { Sim } from '../../sim/sim.js';

/** The edge detectors, for pins and for internal sources. RM 95-97. */
export class Exint extends Block {
  /** The lines that ask for an interrupt, a bit each. */
  readonly requests = this.output('requests', 0);
  /** The lines that look for edges, a bit each. */
  readonly armed = this.output('armed', 0);
  /** Shows a line's bit for no time at each of its events. */
  readonly events: Output<number> = this.output('events', 0);

  private readonly inten: Register;
  private readonly evten: Register;
  private readonly rising: Register;
  private readonly falling: Register;
  private readonly swtrg: Register;
  private readonly intsts: Register;
  private readonly listeners: { readonly mask: number; readonly listener: Listener }[] = [];

  /** `sources` holds each line's input, by line number. */
  constructor(sim: Sim, sources: ReadonlyMap<number, Signal>) {
    super(sim, 'EXINT');
    const lines = [...sources.keys()];
    const perLine = (name: string, offset: number, field: string, options: RegisterOptions): Register =>
      this.register(
        name,
        offset,
        numbered(field, lines, (n) => bit(n)),
        options,
      ).word;
    this.inten = perLine('INTEN', 0x00, 'INTEN', { about: 'Interrupt enables', write: () => this.arm() });
    this.evten = perLine('EVTEN', 0x04, 'EVTEN', { about: 'Event enables', write: () => this.arm() });
    this.rising = perLine('POLCFG1', 0x08, 'RP', {
      about: 'Trigger on rising edges',
      write: () => this.arm(),
    });
    this.falling = perLine('POLCFG2', 0x0c, 'FP', {
      about: 'Trigger on falling edges',
      write: () => this.arm(),
    });
    this.swtrg = perLine('SWTRG', 0x10, 'SWT', {
      about: 'Software triggers',
      write: (_, previous) => this.trigger(this.swtrg.stored & ~previous),
    });
    this.intsts = perLine('INTSTS', 0x14, 'LINE', {
      about: 'Lines that have triggered',
      access: 'clear-by-1',
      // Inferred from the STM32F0.
      write: (written) => void (this.swtrg.stored &= ~written),
    });
    for (const [line, source] of sources) {
      const mask = 1 << line;
      const listener = this.listener(`line${line}`, source, (high) =>
        this.trigger((high ? this.rising : this.falling).stored & mask),
      );
      this.listeners.push({ mask, listener });
    }
  }

  /** High while one of these lines asks for an interrupt. */
  interrupt(lines: number): Signal {
    return derived(() => (this.requests.value & lines) !== 0);
  }

  /** Pulses at each event of these lines. */
  event(lines: number): Signal {
    return derived(() => (this.events.value & lines) !== 0);
  }

  protected override update(): void {
    this.requests.set(this.intsts.stored & this.inten.stored);
  }

  protected override onReset(): void {
    this.arm();
  }

  private arm(): void {
    const armed = (this.inten.stored | this.evten.stored) & (this.rising.stored | this.falling.stored);
    for (const { mask, listener } of this.listeners) listener.enabled = (armed & mask) !== 0;
    this.armed.set(armed);
  }

  /** RM 97: only a line enabled for interrupts sets its flag. */
  private trigger(lines: number): void {
    this.intsts.stored |= lines & this.inten.stored;
    this.events.set(lines & this.evten.stored);
    this.events.set(0);
  }
}
