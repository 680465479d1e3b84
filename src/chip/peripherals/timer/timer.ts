import { Block, type AccessSize } from '../../../sim/block.js';
import type { Clock, TickAlarm } from '../../../sim/clock.js';
import type { Register } from '../../../sim/register.js';
import { derived, type Listener, type Output, type Signal } from '../../../sim/signal.js';
import type { Sim } from '../../../sim/sim.js';
import { NEVER, type Time } from '../../../sim/time.js';
import { Channel } from './channel.js';
import { Counter } from './counter.js';
import { BRAKE, CHANNEL_1, Events, HALL, OVERFLOW, TRIGGER, TriggerOut } from './events.js';
import type { TimerFeatures } from './features.js';
import { Forecast } from './forecast.js';
import { Inputs, type InputSignals } from './inputs.js';
import { declareRegisters, type TimerRegisters } from './registers.js';

export interface TimerSignals extends InputSignals {
  /** The pin and the comparator, to which BRKV applies. */
  readonly brake: Signal;
  readonly clockFailure: Signal;
}

/** Any of the TMR blocks. It has one alarm, set for the next thing that something will observe. */
export class Timer extends Block {
  readonly events: Events;
  readonly channels: readonly Channel[];
  readonly triggerOut: Output;

  private readonly fields: TimerRegisters;
  private readonly counter: Counter;
  private readonly forecast: Forecast;
  private readonly inputs: Inputs;
  private readonly wake: TickAlarm;
  private readonly brakeLevel: Output;
  private readonly brake: Signal;
  private readonly brakeListener: Listener;

  constructor(
    sim: Sim,
    name: string,
    features: TimerFeatures,
    private readonly clock: Clock,
    signals: TimerSignals,
  ) {
    super(sim, name);
    const fields: TimerRegisters = (this.fields = declareRegisters(this, features, {
      configure: () => this.configure(),
      softwareEvents: (events) => this.softwareEvents(events),
      dataWasRead: (n) => {
        // Inferred from the STM32.
        if (this.channels[n].captures) fields.channels[n].IF.set(false);
      },
      burstTarget: () => this.events.burstTarget(),
      burstStep: () => this.events.burstStep(),
      steady: {
        count: () => clock.timeOf(this.forecast.tickAfter(1)),
        flags: () => this.timeOfNext(~fields.ists.stored),
        control: () =>
          this.counter.state.twoWay
            ? clock.timeOf(this.forecast.tickAfter(this.counter.stepsToEnd))
            : this.timeOfNext(fields.ctrl1.OCMEN.on ? OVERFLOW : 0),
        brake: () => this.timeOfNext(this.awaitsEnable ? OVERFLOW : 0),
      },
    }));
    const events = (this.events = new Events(this, fields));
    const channels = (this.channels = fields.channels.map(
      (_, n) => new Channel(this, n, features, fields, events),
    ));
    this.counter = new Counter(this, fields, channels, events);
    this.forecast = new Forecast(fields, this.counter, channels);
    this.inputs = new Inputs(this, clock, signals, fields, this.counter, channels, events);
    this.triggerOut = this.lazyOutput('TRGOUT', false);
    this.wake = this.tickAlarm('wake', clock, () => {}, { early: true });
    this.brakeLevel = this.output('BRKV');
    this.brake = derived(() => signals.brake.value === this.brakeLevel.value || signals.clockFailure.value);
    this.brakeListener = this.listener('brake', this.brake, (active) => {
      this.counter.state.braking = active;
      if (active) this.brakeEvent();
    });
    // Outputs that nothing watches are state too, and equal machines must give equal snapshots.
    sim.capturing.on(() => this.act());
  }

  override write(offset: number, size: AccessSize, value: number): void {
    const register = this.registerAt(offset);
    if (register?.options.write) {
      // A new setting may start an input listening to one of this timer's own outputs, which must be current.
      this.act();
      if (this.fields.brk.WPC.on) this.checkProtection(register, offset, size, value);
    }
    super.write(offset, size, value);
  }

  protected override catchUp(): void {
    this.counter.advanceTo(this.clock.ticks);
  }

  protected override onReset(): void {
    this.catchUp();
    this.configure();
  }

  protected override update(): void {
    const { counter, channels, events, triggerOut } = this;
    const { state } = counter;
    // While the brake is on, neither OEN nor its flag can be changed.
    if (state.braking) this.brakeEvent();
    counter.settle(this.inputs.clocked);

    for (let i = 0; i < channels.length; i++) channels[i].publish(state.tick);
    const source = this.fields.ctrl2.PTOS.value;
    if (events.takePulse()) triggerOut.pulse();
    triggerOut.set(this.triggerLevel(source));
    events.publish();

    let awaited = events.awaited;
    let edges = 0;
    let next = NEVER;
    if (triggerOut.watched) {
      if (source >= TriggerOut.raw) edges = CHANNEL_1 << (source - TriggerOut.raw);
      else if (source === TriggerOut.compare) awaited |= CHANNEL_1;
      else if (source === TriggerOut.overflow) awaited |= OVERFLOW;
      else if (source === TriggerOut.enable && this.fields.ctrl1.OCMEN.on) awaited |= OVERFLOW;
    }
    for (let i = 0; i < channels.length; i++) {
      const { raw, stage, event } = channels[i];
      if (raw.watched) edges |= event;
      if (!stage.watched) continue;
      if (stage.live) edges |= event;
      else if (this.awaitsEnable) awaited |= OVERFLOW;
      next = Math.min(next, stage.nextEdge(state.tick));
    }
    this.wake.at(Math.min(next, this.forecast.next(awaited, edges)));
  }

  /** Whether the next overflow event will set OEN. */
  private get awaitsEnable(): boolean {
    const { AOEN, OEN } = this.fields.brk;
    return AOEN.on && !OEN.on && !this.counter.state.braking;
  }

  private timeOfNext(events: number): Time {
    return this.clock.timeOf(this.forecast.next(events, 0));
  }

  private triggerLevel(source: number): boolean {
    if (source === TriggerOut.enable) return this.fields.ctrl1.TMREN.on && this.inputs.open;
    const channel = source - TriggerOut.raw;
    return channel >= 0 && channel < this.channels.length && this.channels[channel].state.raw;
  }

  private configure(): void {
    const { BRKEN, BRKV } = this.fields.brk;
    this.counter.configure();
    for (const channel of this.channels) channel.configure();
    this.inputs.configure();
    if (!BRKEN.on) this.brakeListener.enabled = false;
    this.brakeLevel.set(BRKV.on);
    this.brakeListener.enabled = BRKEN.on;
    this.counter.state.braking = BRKEN.on && this.brake.value;
  }

  private checkProtection(register: Register, offset: number, size: AccessSize, value: number): void {
    const changes = ((value ^ this.peek(offset, size)) & (-1 >>> (32 - 8 * size))) << (8 * (offset & 3));
    const field = register.layouts[0].fields.find((own) => own.mask & changes && this.fields.isFrozen(own));
    if (field === undefined) return;
    this.warn(
      'protected-write',
      `a change of ${this.name}.${register.name}.${field.name} was ignored: BRK.WPC protects it until reset; set WPC last`,
    );
  }

  private brakeEvent(): void {
    this.fields.brk.OEN.set(false);
    this.events.raise(BRAKE);
  }

  private softwareEvents(events: number): void {
    for (const channel of this.channels) {
      if (!(events & channel.event)) continue;
      if (channel.captures) channel.capture();
      else this.events.raise(channel.event);
    }
    if (events & OVERFLOW) this.counter.restart();
    if (events & HALL) this.inputs.hallEvent();
    if (events & TRIGGER) this.events.raise(TRIGGER);
    if (events & BRAKE) this.brakeEvent();
  }
}
