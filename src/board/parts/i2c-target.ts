import { InputError } from '../../sim/errors.js';
import { hex } from '../../sim/format.js';
import { described, flag, optional, quantity, type ValueField, type Values } from '../fields.js';
import type { PartContext } from '../part.js';
import { pin } from '../pin-names.js';
import { CODE } from '../units.js';

/** What a device does with whole bytes. */
interface I2cDevice {
  /** Heard after every start, whoever is meant. Returns whether to acknowledge. */
  select(address: number, reading: boolean): boolean;
  /** Returns whether to acknowledge. */
  receive(byte: number): boolean;
  send(): number;
  /** A stop that ends a write to this device. */
  stop?(): void;
}

export const I2C_OPTIONS = {
  scl: pin,
  sda: pin,
  pullups: described('Whether it brings 4.7k resistors for both lines.', optional(flag, true)),
};

export const i2cAddress: ValueField<number> = {
  schema: { description: 'The 7-bit address.', type: ['integer', 'string'] },
  read(value) {
    const address = quantity(CODE, 1, 0xff).read(value);
    if (address < 0x80) return address;
    throw new InputError(`give the 7-bit address: ${hex(address, 2)} on the wire is ${hex(address >> 1, 2)}`);
  },
};

/** SDA changes this long after SCL falls. */
const HOLD_TIME = 50;
const ACK_BIT = 9;

type Phase = 'idle' | 'address' | 'receive' | 'send';

/** Puts a device on two pins, bit by bit, so it works from a peripheral and from bit-banging alike. */
export function attachI2c(part: PartContext, options: Values<typeof I2C_OPTIONS>, device: I2cDevice): void {
  const [scl, sda] = [part.pin(options.scl), part.pin(options.sda)];
  const released = options.pullups ? 'pullup' : 'float';
  scl.drive(released);
  sda.drive(released);
  const state = part.state({
    scl: scl.high,
    sda: sda.high,
    phase: 'idle' as Phase,
    /** Rising edges of SCL so far in this byte. */
    clocks: 0,
    heard: 0,
    sending: 0,
    pullLow: false,
  });
  const hold = part.timer(() => sda.drive(state.pullLow ? 'low' : released));

  function put(pullLow: boolean): void {
    if (pullLow !== state.pullLow) hold.after(HOLD_TIME);
    state.pullLow = pullLow;
  }

  function begin(phase: Phase): void {
    state.phase = phase;
    state.clocks = state.heard = 0;
    if (phase === 'send') state.sending = device.send();
    put(phase === 'send' && state.sending < 0x80);
  }

  function clockFell(): void {
    const { phase, clocks, heard } = state;
    if (clocks === ACK_BIT) {
      if (phase === 'send') begin(heard & 1 ? 'idle' : 'send');
      else begin(phase === 'address' && heard & 2 ? 'send' : 'receive');
    } else if (phase === 'send') {
      put(clocks < 8 && ((state.sending << clocks) & 0x80) === 0);
    } else if (clocks === 8) {
      const taken =
        phase === 'address' ? device.select(heard >> 1, (heard & 1) === 1) : device.receive(heard);
      if (taken) put(true);
      else begin('idle');
    }
  }

  // One handler looks at both lines, so that a write which moves both at once is never a start or a stop.
  function look(): void {
    const [clockWas, dataWas] = [state.scl, state.sda];
    state.scl = scl.high;
    state.sda = sda.high;
    if (clockWas && state.scl) {
      if (state.sda === dataWas) return;
      if (state.sda && state.phase === 'receive') device.stop?.();
      begin(state.sda ? 'idle' : 'address');
    } else if (state.phase !== 'idle' && state.scl) {
      state.clocks++;
      state.heard = (state.heard << 1) | Number(state.sda);
    } else if (state.phase !== 'idle' && clockWas) {
      clockFell();
    }
  }

  scl.onEdge(look);
  sda.onEdge(look);
}
