import type { ChipOptions } from '../../../src/chip/fabric.js';
import type { ClockName, LineName } from '../../../src/chip/lines.js';
import type { Output } from '../../../src/sim/signal.js';
import { MICROSECOND, MILLISECOND, SECOND } from '../../../src/sim/time.js';
import { ChipRig } from '../../support/chip.js';

export const US = MICROSECOND;
export const MS = MILLISECOND;
/** One cycle of the 32768 Hz crystal. */
export const LEXT_TICK = SECOND / 32_768;

/** A chip whose test also plays the core's part in sleeping and asking for resets. */
export class SystemRig extends ChipRig {
  readonly resets: [time: number, domain: string][] = [];
  readonly sleeping = this.playCore('core.sleeping');
  readonly deepSleep = this.playCore('core.deepSleep');
  readonly resetRequest = this.playCore('core.resetRequest');

  constructor(options: Partial<ChipOptions> = {}) {
    super(options);
    this.fabric.wasReset.on((domain) => {
      this.resets.push([this.sim.now, domain]);
      this.deepSleep.set(false);
    });
    // A restore makes the listeners read their inputs again, and so find the lines above.
    this.sim.restore(this.sim.capture());
  }

  get system() {
    return this.chip.system;
  }

  get held(): boolean {
    return this.fabric.line('core.hold').value;
  }

  get resetFlags(): string[] {
    const names = ['NRSTF', 'PORRSTF', 'SWRSTF', 'WDTRSTF', 'WWDTRSTF', 'LPRSTF'];
    return names.filter((name) => this.read(`CRM.CTRLSTS.${name}`));
  }

  get warned(): string {
    return this.warnings.map(({ kind, message }) => `${kind}: ${message}`).join('\n');
  }

  hz(name: ClockName): number {
    return this.fabric.clock(name).hz.value;
  }

  /** Runs from HEXT times 15. */
  goFast(): this {
    this.write('FLASH.PSR', { WTCYC: 3 });
    this.write('CRM.CTRL', { HEXTEN: 1 });
    this.write('CRM.CFG', { PLLRCS: 1, PLLMULT3_0: 13 });
    this.write('CRM.CTRL', { PLLEN: 1 });
    this.write('CRM.CFG', { SCLKSEL: 2 });
    this.wait(2200 * US);
    return this;
  }

  /** Programs the system setting byte, and powers up again to load it. */
  withOptions(ssb: number): this {
    this.fabric.userData.bytes.set([ssb, ssb ^ 0xff], 2);
    this.system.powerCycle();
    this.resets.length = 0;
    return this;
  }

  enterStandby(): void {
    this.enable('PWC');
    this.write('PWC.CTRL', { LPSEL: 1 });
    this.deepSleep.set(true);
    this.wait(0);
  }

  /** Starts the ERTC from the crystal and leaves it unlocked, at the start of a second and of a tick. */
  startErtc(time = 0, date = 0x2101, settings: Record<string, number> = {}): this {
    this.enable('PWC');
    this.write('PWC.CTRL', { BPWEN: 1 });
    this.write('CRM.BPDC', { LEXTEN: 1, ERTCSEL: 1, ERTCEN: 1 });
    this.wait(180 * MS);
    this.write('ERTC.WP', 0xca);
    this.write('ERTC.WP', 0x53);
    this.write('ERTC.STS', { IMEN: 1 });
    this.wait(SECOND);
    this.write('ERTC.TIME', time);
    this.write('ERTC.DATE', date);
    for (const [name, value] of Object.entries(settings)) this.write(`ERTC.${name}`, value);
    this.write('ERTC.STS', { IMEN: 0 });
    return this;
  }

  private playCore(name: LineName): Output {
    const output = this.sim.output(`test.${name}`, false);
    // In place of the real core, which a rig never runs.
    Object.assign(this.fabric.line(name), { source: output });
    return output;
  }
}
