import type { Bank, Bus } from './bus.js';
import { BANKS_END, DENIED_PRIVILEGED, DENIED_UNPRIVILEGED, READ_GUARDS, WRITE_GUARDS } from './layout.js';
import { EXECUTE, GRANULE, READ, WRITE, type Mpu } from './system/mpu.js';

const DENIED = DENIED_PRIVILEGED | DENIED_UNPRIVILEGED;

/** Copies the MPU's settings into the guards, which send the accesses it may refuse down the slow path. */
export class Protection {
  private stale = false;
  private anySet = false;
  /** For each granule of the banks: the denials at any of its addresses, and at its own address. */
  private readonly anywhere = new Uint8Array(BANKS_END / GRANULE);
  private readonly own = new Uint8Array(BANKS_END / GRANULE);

  constructor(
    private readonly bus: Bus,
    private readonly mpu: Mpu,
  ) {}

  /** True when `refresh` has work to do. */
  invalidate(): boolean {
    return (this.stale = this.anySet || this.mpu.ctrl.ENABLE.on);
  }

  refresh(): void {
    if (!this.stale) return;
    this.stale = false;
    this.anySet = this.mpu.ctrl.ENABLE.on;
    for (const bank of new Set(this.bus.windows.map((window) => window.bank))) this.refreshBank(bank);
  }

  private refreshBank(bank: Bank): void {
    const { bus, mpu, anywhere, own } = this;
    const bases = bus.windows.filter((window) => window.bank === bank).map((window) => window.base);
    let firstMoved = Infinity;
    let lastMoved = 0;
    for (let offset = 0; offset < bank.size; offset += GRANULE) {
      const position = bank.position + offset;
      const index = position / GRANULE;
      const atOwn = mpu.denials(bank.base + offset);
      let denials = atOwn;
      for (const base of bases) if (base !== bank.base) denials |= mpu.denials(base + offset);
      if (((denials ^ anywhere[index]) | (atOwn ^ own[index])) >>> EXECUTE) {
        firstMoved = Math.min(firstMoved, offset);
        lastMoved = offset;
      }
      if (denials !== anywhere[index]) {
        this.setGuard(READ_GUARDS + position, (denials >>> READ) & DENIED);
        this.setGuard(WRITE_GUARDS + position, (denials >>> WRITE) & DENIED);
      }
      anywhere[index] = denials;
      own[index] = atOwn;
    }
    if (firstMoved <= lastMoved) bank.changed(firstMoved, lastMoved + GRANULE - firstMoved);
  }

  private setGuard(start: number, denied: number): void {
    this.bus.guard(start, GRANULE, DENIED, false);
    if (denied) this.bus.guard(start, GRANULE, denied, true);
  }
}
