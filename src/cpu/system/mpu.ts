import { Block } from '../../sim/block.js';
import { bit, bits } from '../../sim/register.js';
import type { Sim } from '../../sim/sim.js';
import { DENIED_PRIVILEGED, DENIED_UNPRIVILEGED } from '../layout.js';

const REGIONS = 8;
const BOTH = DENIED_PRIVILEGED | DENIED_UNPRIVILEGED;
const ATTRIBUTE_BITS = 0x173fff3f;
/** Where each kind of access has its two DENIED bits, in what `denials` returns. */
export const [READ, WRITE, EXECUTE] = [0, 2, 4];
/** The smallest span that can have permissions of its own. */
export const GRANULE = 32;

/** Who may not read, and who may not write, for each value of AP. */
const PERMISSIONS = [
  [BOTH, BOTH],
  [DENIED_UNPRIVILEGED, DENIED_UNPRIVILEGED],
  [0, DENIED_UNPRIVILEGED],
  [0, 0],
  [BOTH, BOTH],
  [DENIED_UNPRIVILEGED, BOTH],
  [0, BOTH],
  [0, BOTH],
].map(([read, write]) => (read << READ) | (write << WRITE) | (read << EXECUTE));

/** In the default memory map. */
export function neverExecutable(address: number): boolean {
  return address >>> 29 === 2 || address >>> 29 >= 5;
}

export class Mpu extends Block {
  /** Runs when the permissions may have changed. */
  onChange: () => void = () => {};

  readonly ctrl = this.register(
    'CTRL',
    0x4,
    { ENABLE: bit(0), HFNMIENA: bit(1), PRIVDEFENA: bit(2) },
    { about: 'Control' },
  );
  private readonly rnr = this.register('RNR', 0x8, { REGION: bits(2, 0) }, { about: 'Region number' });
  private readonly regions = this.state({
    bases: new Int32Array(REGIONS),
    attributes: new Int32Array(REGIONS),
  });

  constructor(sim: Sim) {
    super(sim, 'MPU');
    this.register(
      'TYPE',
      0x0,
      { DREGION: bits(15, 8, { read: () => REGIONS }) },
      { about: 'Number of regions' },
    );
    ['', '_A1', '_A2', '_A3'].forEach((alias, i) => this.declareRegion(alias, 0xc + 8 * i));
  }

  /** The DENIED bits for an address, at READ, WRITE and EXECUTE. */
  denials(address: number): number {
    if (!this.ctrl.ENABLE.on || address >>> 20 === 0xe00) return 0;
    const { bases, attributes } = this.regions;
    for (let region = REGIONS - 1; region >= 0; region--) {
      const attribute = attributes[region];
      if ((attribute & 1) === 0) continue;
      const sizeBits = Math.max(5, ((attribute >>> 1) & 31) + 1);
      if (sizeBits < 32 && (address ^ bases[region]) >>> sizeBits !== 0) continue;
      if (sizeBits >= 8 && attribute & (0x100 << ((address >>> (sizeBits - 3)) & 7))) continue;
      return PERMISSIONS[(attribute >>> 24) & 7] | (attribute & (1 << 28) ? BOTH << EXECUTE : 0);
    }
    return PERMISSIONS[this.ctrl.PRIVDEFENA.on ? 1 : 0];
  }

  protected override update(): void {
    this.onChange();
  }

  protected override onRestore(): void {
    this.onChange();
  }

  private declareRegion(alias: string, offset: number): void {
    const { bases, attributes } = this.regions;
    const { REGION } = this.rnr;
    const base = this.register(
      `RBAR${alias}`,
      offset,
      { REGION: bits(3, 0), VALID: bit(4, { access: 'write-only' }), ADDR: bits(31, 5) },
      {
        about: 'Region base',
        read: (): number => bases[REGION.value] | REGION.value,
        write: (written): void => {
          if (base.VALID.of(written)) REGION.set(written);
          bases[REGION.value] = written & base.ADDR.mask;
        },
      },
    );
    this.register(
      `RASR${alias}`,
      offset + 4,
      {
        ...{ ENABLE: bit(0), SIZE: bits(5, 1), SRD: bits(15, 8), B: bit(16), C: bit(17), S: bit(18) },
        ...{ TEX: bits(21, 19), AP: bits(26, 24), XN: bit(28) },
      },
      {
        about: 'Region size and permissions',
        read: () => attributes[REGION.value],
        write: (written, _, lanes) => {
          attributes[REGION.value] = ((attributes[REGION.value] & ~lanes) | written) & ATTRIBUTE_BITS;
        },
      },
    );
  }
}
