export const REGISTERS = {
  CTRL1: 0x00,
  STCTRL: 0x08,
  IDEN: 0x0c,
  ISTS: 0x10,
  SWEVT: 0x14,
  CM1: 0x18,
  CM2: 0x1c,
  CCTRL: 0x20,
  CVAL: 0x24,
  DIV: 0x28,
  PR: 0x2c,
  RPR: 0x30,
  C1DT: 0x34,
  C2DT: 0x38,
  C3DT: 0x3c,
  C4DT: 0x40,
  BRK: 0x44,
};
export type Name = keyof typeof REGISTERS;

const CHANNELS = [0, 1, 2, 3];
const DATA = ['C1DT', 'C2DT', 'C3DT', 'C4DT'] as const;
/** The first codes of CxDF: sample on one clock in so many, and need so many alike. */
const FILTERS = [
  [1, 0],
  [1, 2],
  [1, 4],
  [1, 8],
  [2, 6],
  [2, 8],
];

const field = (word: number, shift: number, width = 1): number => (word >> shift) & ((1 << width) - 1);

/**
 * TMR1 done the slow and plain way, one clock at a time. Channel 2 captures its own pin, which is also the
 * trigger input; the other channels compare, and CLKDIV stays 0.
 */
export class ReferenceTimer {
  readonly r = Object.fromEntries(Object.keys(REGISTERS).map((name) => [name, 0])) as Record<Name, number>;
  readonly raw = [false, false, false, false];
  private readonly compare = [0, 0, 0, 0];
  private readonly dead = [0, 0, 0, 0];
  private readonly lastRaw = [false, false, false, false];
  private lastLive = false;
  private clocks = 0;
  private prescaler = 0;
  private div = 0;
  private period = 0xffff;
  private repeats = 0;
  private pin = false;
  private filtered = false;
  private agreeing = 0;
  private edges = 0;

  constructor(private readonly captureMode: number) {
    this.r.PR = 0xffff;
    this.r.CM1 = captureMode << 8;
  }

  write(name: Name, value: number): void {
    const { r } = this;
    if (name === 'ISTS') r.ISTS &= value;
    else if (name === 'SWEVT') this.restart();
    else if (name === 'CTRL1' && this.centred) r.CTRL1 = (value & ~0x10) | (r.CTRL1 & 0x10);
    else r[name] = value;
    this.settle();
  }

  drive(level: boolean): void {
    this.pin = level;
    if (field(this.captureMode, 4, 4) === 0 && level !== this.filtered) this.inputEdge();
  }

  tick(): void {
    const { r } = this;
    for (const n of CHANNELS) if (this.dead[n] > 0) this.dead[n]--;
    const suspended = field(r.STCTRL, 0, 3) === 5 && !this.trigger;
    if (r.CTRL1 & 1 && !suspended && this.period > 0 && this.prescaler++ === this.div) {
      this.prescaler = 0;
      this.step();
    }
    this.settle();
    const [interval, needed] = FILTERS[field(this.captureMode, 4, 4)];
    if (++this.clocks % interval !== 0 || needed === 0) return;
    this.agreeing = this.pin === this.filtered ? 0 : this.agreeing + 1;
    if (this.agreeing === needed) this.inputEdge();
  }

  /** A channel's two pins, with FCSODIS and FCSOEN clear. */
  pins(n: number): (boolean | undefined)[] {
    const [main, inverted, other, otherInverted] = CHANNELS.map((i) => field(this.r.CCTRL, 4 * n + i) === 1);
    const raw = this.raw[n];
    if (!this.live) return [undefined, undefined];
    if (!main || !other)
      return [main ? raw !== inverted : undefined, other ? raw !== otherInverted : undefined];
    const over = this.dead[n] === 0;
    return [(raw && over) !== inverted, (!raw && over) !== otherInverted];
  }

  private get live(): boolean {
    return field(this.r.BRK, 15) === 1;
  }

  private get centred(): number {
    return field(this.r.CTRL1, 5, 2);
  }

  private get down(): boolean {
    return field(this.r.CTRL1, 4) === 1;
  }

  private set down(down: boolean) {
    this.r.CTRL1 = (this.r.CTRL1 & ~0x10) | (down ? 0x10 : 0);
  }

  private get trigger(): boolean {
    return this.filtered !== (field(this.r.CCTRL, 5) === 1);
  }

  private mode(n: number): number {
    return n === 1 ? 0 : field(n < 2 ? this.r.CM1 : this.r.CM2, 8 * (n & 1), 8);
  }

  private step(): void {
    const { r, down, centred } = this;
    const last = centred ? (down ? 1 : this.period - 1) : down ? 0 : this.period;
    const wraps = r.CVAL === last;
    r.CVAL = (r.CVAL + (down ? 0xffff : 1)) & 0xffff;
    if (wraps) {
      for (const n of [0, 2, 3]) if (this.compare[n] > this.period && !(centred && down)) r.ISTS |= 2 << n;
      if (this.repeats-- === 0) {
        this.repeats = r.RPR;
        this.overflow(true);
      }
      if (centred) this.down = !down;
      r.CVAL = this.down ? this.period : 0;
      if (centred && this.period === 0) this.down = false;
    }
    for (const n of [0, 2, 3]) {
      if (r.CVAL !== this.compare[n]) continue;
      if (wraps || centred === 0 || centred === 3 || down === (centred === 1)) r.ISTS |= 2 << n;
      const action = field(this.mode(n), 4, 3);
      if (action >= 1 && action <= 3) this.raw[n] = action === 3 ? !this.raw[n] : action === 1;
    }
  }

  private overflow(flag: boolean): void {
    const { r } = this;
    if (r.CTRL1 & 2) return;
    [this.div, this.period, this.repeats] = [r.DIV, r.PR, r.RPR];
    for (const n of CHANNELS) this.compare[n] = r[DATA[n]];
    if (flag) r.ISTS |= 1;
    if (r.CTRL1 & 8) r.CTRL1 &= ~1;
    if (r.BRK & 0x4000) r.BRK |= 0x8000;
  }

  private restart(): void {
    this.overflow(!(this.r.CTRL1 & 4));
    this.prescaler = 0;
    if (this.centred) this.down = false;
    this.r.CVAL = this.down ? this.period : 0;
  }

  private inputEdge(): void {
    const { r } = this;
    this.filtered = !this.filtered;
    this.agreeing = 0;
    const active = this.trigger || (r.CCTRL & 0xa0) === 0xa0;
    if (active && ++this.edges % (1 << field(this.captureMode, 2, 2)) === 0) {
      r.C2DT = r.CVAL;
      r.ISTS |= r.ISTS & 4 ? 0x400 : 4;
    }
    const slave = field(r.STCTRL, 0, 3);
    if (slave === 5 || (slave > 0 && active)) r.ISTS |= 0x40;
    if (active && slave === 4) this.restart();
    if (active && slave === 6) r.CTRL1 |= 1;
    this.settle();
  }

  private settle(): void {
    const { r } = this;
    if (!(r.CTRL1 & 0x80)) this.period = r.PR;
    if (this.centred && r.CVAL === 0) this.down = false;
    else if (this.centred && r.CVAL === this.period) this.down = true;
    for (const n of CHANNELS) {
      if (!(this.mode(n) & 8)) this.compare[n] = r[DATA[n]];
      const action = field(this.mode(n), 4, 3);
      const below = this.down ? r.CVAL <= this.compare[n] : r.CVAL < this.compare[n];
      if (action >= 4) this.raw[n] = [false, true, below, !below][action - 4];
      if (this.live ? this.raw[n] !== this.lastRaw[n] : this.lastLive) this.dead[n] = r.BRK & 0x7f;
      this.lastRaw[n] = this.raw[n];
    }
    this.lastLive = this.live;
  }
}
