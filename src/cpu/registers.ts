import { REGISTER_NAMES, type RegisterName } from './debug.js';
import * as at from './layout.js';

/** The priority bits that the chip implements. */
export const PRIORITY_MASK = 0xf0;
/** The SYSm field of MRS and MSR. 0 to 7 are views of xPSR. */
export const SPECIAL = {
  ipsr: 5,
  msp: 8,
  psp: 9,
  primask: 16,
  basepri: 17,
  basepriMax: 18,
  faultmask: 19,
  control: 20,
} as const;

const [UNPRIVILEGED, PROCESS_STACK] = [1, 2];
const [FLAGS, GE_FLAGS, EXCEPTION_NUMBER] = [0xf8000000 | 0, 0x000f0000, 0x1ff];

/** The architecture's registers, as views of the words that execution works on. */
export class Registers {
  constructor(private readonly r: Int32Array) {}

  get xpsr(): number {
    const { r } = this;
    const flags = (r[at.N] & (1 << 31)) | (r[at.Z] === 0 ? 1 << 30 : 0) | (r[at.C] << 29);
    const ge = Math.imul(r[at.GE] & 0x01010101, 0x01020408) >>> 24;
    const execution = ((r[at.IT] & 3) << 25) | ((r[at.IT] >>> 2) << 10) | ((~r[at.PC] & 1) << 24);
    return flags | ((r[at.V] >>> 31) << 28) | (r[at.Q] << 27) | (ge << 16) | execution | r[at.IPSR];
  }

  /** All but the exception number. */
  set xpsr(value: number) {
    const { r } = this;
    const it = ((value >>> 25) & 3) | ((value >>> 8) & 0xfc);
    this.setFlags(value);
    this.setGe(value);
    r[at.IT] = it & 0xf ? it : 0;
    r[at.PC] = (r[at.PC] & ~1) | ((~value >>> 24) & 1);
  }

  get privileged(): boolean {
    return this.r[at.IPSR] !== 0 || (this.r[at.CONTROL] & UNPRIVILEGED) === 0;
  }

  get threadIsPrivileged(): boolean {
    return (this.r[at.CONTROL] & UNPRIVILEGED) === 0;
  }

  get onProcessStack(): boolean {
    return (this.r[at.CONTROL] & PROCESS_STACK) !== 0;
  }

  set onProcessStack(on: boolean) {
    if (on === this.onProcessStack) return;
    const { r } = this;
    const sp = r[at.SP];
    r[at.SP] = r[at.OTHER_SP];
    r[at.OTHER_SP] = sp;
    r[at.CONTROL] ^= PROCESS_STACK;
  }

  /** The word that holds PSP or MSP just now. */
  stackWord(process: boolean): number {
    return process === this.onProcessStack ? at.SP : at.OTHER_SP;
  }

  /** As a debugger reads it: unsigned, whatever the privilege. */
  read(name: RegisterName): number {
    if (name === 'xpsr') return this.xpsr >>> 0;
    return (name === 'pc' ? this.r[at.PC] & ~1 : this.r[this.wordOf(name)]) >>> 0;
  }

  write(name: RegisterName, value: number): void {
    const { r } = this;
    const index = this.wordOf(name);
    if (name === 'xpsr') this.xpsr = value;
    else if (index === at.PC) r[index] = value & ~1;
    else if (index === at.CONTROL) this.setControl(value);
    else if (index === at.SP || index === at.OTHER_SP) r[index] = value & ~3;
    else r[index] = index < at.PC ? value : value & (index === at.BASEPRI ? PRIORITY_MASK : 1);
  }

  /** MRS. */
  readSpecial(number: number): number {
    if (number < 8)
      return this.xpsr & ((number & 4 ? 0 : FLAGS | GE_FLAGS) | (number & 1 ? EXCEPTION_NUMBER : 0));
    const name = number === SPECIAL.basepriMax ? 'basepri' : SPECIAL_NAMES.get(number);
    return name !== undefined && (this.privileged || name === 'control') ? this.read(name) | 0 : 0;
  }

  /** MSR. `parts` has bit 1 for the flags and bit 0 for GE. */
  writeSpecial(number: number, value: number, parts: number): void {
    if (number < 4 && parts & 2) this.setFlags(value);
    if (number < 4 && parts & 1) this.setGe(value);
    if (!this.privileged) return;
    const name = SPECIAL_NAMES.get(number);
    const [level, present] = [value & PRIORITY_MASK, this.r[at.BASEPRI]];
    if (name !== undefined) this.write(name, value);
    else if (number === SPECIAL.basepriMax && level !== 0 && (present === 0 || level < present)) {
      this.r[at.BASEPRI] = level;
    }
  }

  private wordOf(name: RegisterName): number {
    if (name === 'msp' || name === 'psp') return this.stackWord(name === 'psp');
    return NAMED_WORDS[name] ?? REGISTER_NAMES.indexOf(name);
  }

  private setControl(value: number): void {
    const { r } = this;
    r[at.CONTROL] = (r[at.CONTROL] & PROCESS_STACK) | (value & UNPRIVILEGED);
    if (r[at.IPSR] === 0) this.onProcessStack = (value & PROCESS_STACK) !== 0;
  }

  private setFlags(value: number): void {
    const { r } = this;
    r[at.N] = value & (1 << 31);
    r[at.Z] = (~value >>> 30) & 1;
    r[at.C] = (value >>> 29) & 1;
    r[at.V] = (value << 3) & (1 << 31);
    r[at.Q] = (value >>> 27) & 1;
  }

  private setGe(value: number): void {
    this.r[at.GE] = Math.imul((((value >>> 16) & 0xf) * 0x00204081) & 0x01010101, 0xff);
  }
}

const NAMED_WORDS: Partial<Record<RegisterName, number>> = {
  primask: at.PRIMASK,
  basepri: at.BASEPRI,
  faultmask: at.FAULTMASK,
  control: at.CONTROL,
};

const SPECIAL_NAMES = new Map<number, RegisterName>(
  (['msp', 'psp', 'primask', 'basepri', 'faultmask', 'control'] as const).map((name) => [
    SPECIAL[name],
    name,
  ]),
);
