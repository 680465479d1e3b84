import { choice, described, flag, optional, orWord, quantity, schedule, SettingError } from '../fields.js';
import { pin } from '../pin-names.js';
import { OHMS, VOLTS } from '../units.js';
import { partType, runSchedule } from './part-type.js';

const level = choice('high', 'low');

/** It only looks when asked, so PWM on an LED costs nothing. */
export const led = partType({
  about: 'An LED. It does not load the pin.',
  options: { pin, active: described('The level that lights it.', optional(level, 'high')) },
  attach(part, options) {
    const line = part.pin(options.pin);
    part.property('lit', () => line.volts !== undefined && line.high === (options.active === 'high'));
  },
});

export const button = partType({
  about: 'A push button to ground or to the supply.',
  options: {
    pin,
    active: described('The level while it is pressed.', optional(level, 'low')),
    resistor: described('Whether a resistor pulls to the other level.', optional(flag, false)),
    pressed: described('When it is down, as in [true@1s, false@1.2s].', optional(schedule(flag), false)),
  },
  attach(part, { pin, active, resistor, pressed }) {
    const line = part.pin(pin);
    const state = part.state({ pressed: false });
    const released = !resistor ? 'float' : active === 'low' ? 'pullup' : 'pulldown';
    const press = (down: boolean): void => {
      state.pressed = down;
      line.drive(down ? active : released);
    };
    line.drive(released);
    runSchedule(part, pressed, press);
    part.property(
      'pressed',
      () => state.pressed,
      (text) => press(flag.read(text)),
    );
  },
});

/** Below 500 ohms a net takes a connection for an output. */
const resistance = quantity(OHMS, 500, 100e6);
const source = orWord(quantity(VOLTS, 0, 1000), 'supply', 'supply' as const);

export const divider = partType({
  about: 'Two resistors, from a voltage or a pin to ground, tapped in the middle.',
  options: {
    pin: described('The pin at the tap.', pin),
    top: described('The resistor from the input to the tap.', resistance),
    bottom: described('The resistor from the tap to ground.', resistance),
    input: described('The voltage at the top, or a schedule. Default: supply.', optional(schedule(source))),
    from: described('A pin that feeds the top, in place of input.', optional(pin)),
  },
  check({ pin, input, from }) {
    if (input && from) throw new SettingError(['from'], 'give input or from, not both');
    if (from === pin) throw new SettingError(['from'], 'give a pin other than the tap');
  },
  attach(part, { pin, top, bottom, input, from }) {
    // Each resistor is a connection of its own, so the net works out the rest, the chip's pulls included.
    const [upper, lower] = [part.pin(pin), part.pin(pin)];
    const state = part.state({ input: undefined as number | 'supply' | undefined });
    const feed = (volts: typeof state.input): void => {
      state.input = volts;
      upper.drive(volts === undefined ? 'float' : { volts, ohms: top });
    };
    const shown = (): string =>
      typeof state.input === 'number' ? VOLTS.format(state.input) : (state.input ?? 'floating');
    lower.drive({ volts: 0, ohms: bottom });
    if (from) {
      const feeder = part.pin(from);
      feeder.onVolts(feed);
      feed(feeder.volts);
    } else {
      feed(input ? 0 : 'supply');
      runSchedule(part, input ?? [], feed);
    }
    part.property('input', shown, from ? undefined : (text) => feed(source.read(text)));
    part.property('output', () => VOLTS.format(lower.volts ?? 0));
  },
});
