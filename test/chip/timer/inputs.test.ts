import { describe, expect, it } from 'vitest';
import { drive, HIGH, LOW } from '../../../src/sim/net.js';
import { MILLISECOND } from '../../../src/sim/time.js';
import { TimerRig } from './support.js';

const SRAM = 0x20000000;

/** TMR3 with PA6, PA7 and PB0 on its first inputs and PB2 on EXT, all low. */
function sensing(settings: Parameters<TimerRig['set']>[1]): TimerRig {
  const rig = new TimerRig();
  for (const pin of ['PA6', 'PA7', 'PB0', 'PB2'] as const) {
    rig.mux(pin, pin === 'PB2' ? 2 : 1);
    rig.drive(pin, LOW);
  }
  rig.start('TMR3', settings);
  return rig;
}

/** Sets a DMA channel to move half-words between SRAM and a register. */
function stream(rig: TimerRig, channel: number, register: string, items: number | number[]): () => number[] {
  const sends = typeof items !== 'number';
  const count = sends ? items.length : items;
  if (sends) items.forEach((item, i) => rig.fabric.bus.write(SRAM + 2 * i, 2, item));
  rig.set('DMA1', {
    [`C${channel}PADDR`]: rig.address(register),
    [`C${channel}MADDR`]: SRAM,
    [`C${channel}DTCNT`]: count,
    [`C${channel}CTRL`]: { PWIDTH: 1, MWIDTH: 1, MINCM: 1, DTD: Number(sends), CHEN: 1 },
  });
  return () => Array.from({ length: count }, (_, i) => rig.fabric.bus.read(SRAM + 2 * i, 2)!);
}

describe('a capture channel', () => {
  it.each([
    ['rising edges', {}, {}, [2, 7, 9, 11]],
    ['falling edges', { C1P: 1 }, {}, [5, 8, 10, 16]],
    ['both edges', { C1P: 1, C1CP: 1 }, {}, [2, 5, 7, 8, 9, 10, 11, 16]],
    ['one edge in two', {}, { C1IDIV: 1 }, [7, 11]],
    ['only levels that last four samples, and that much later', {}, { C1DF: 2 }, [15]],
  ])('takes %s', (_, polarity, mode, counts) => {
    const rig = sensing({ CM1_INPUT: { C1C: 1, ...mode }, CCTRL: { C1EN: 1, ...polarity } });
    const captured: number[] = [];
    for (const level of '__###__#_#_#####__') {
      rig.play('PA6', level);
      if (rig.read('TMR3.ISTS.C1IF')) captured.push(rig.read('TMR3.C1DT'));
    }
    expect(captured).toEqual(counts);
  });

  it('flags a capture that overwrites an unread one, and a debugger does not count as a reader', () => {
    const rig = sensing({ CM1_INPUT: { C1C: 1 }, CCTRL: 1 });
    rig.play('PA6', '_#_');
    expect([rig.peek('TMR3.C1DT'), rig.read('TMR3.ISTS.C1RF')]).toEqual([1, 0]);
    rig.play('PA6', '#');
    expect([rig.peek('TMR3.C1DT'), rig.read('TMR3.ISTS.C1RF')]).toEqual([3, 1]);
  });

  it("sees no edge when it starts listening to its own timer's unwatched output", () => {
    const rig = new TimerRig();
    rig.mux('PA6', 1);
    rig.start('TMR3', { C1DT: 5, CM1_OUTPUT: { C1OCTRL: 7, C2C: 2 }, CCTRL: { C1EN: 1 } });
    rig.ticks(10);
    rig.write('TMR3.CCTRL', { C2EN: 1 });
    expect(rig.read('TMR3.ISTS.C2IF')).toBe(0);
  });

  it('cannot change direction while it is enabled', () => {
    const rig = sensing({ CCTRL: 1, CM1_INPUT: { C1C: 1 } });
    expect(rig.read('TMR3.CM1_INPUT.C1C')).toBe(0);
  });

  it('measures period and width in PWM input mode', () => {
    const rig = sensing({
      CM1_INPUT: { C1C: 1, C2C: 2 },
      CCTRL: { C1EN: 1, C2EN: 1, C2P: 1 },
      STCTRL: { STIS: 5, SMSEL: 4 },
    });
    rig.play('PA6', '___###_______'.repeat(2));
    expect([rig.read('TMR3.C1DT'), rig.read('TMR3.C2DT')]).toEqual([13, 3]);
  });

  it('times the steps of three hall sensors through the XOR', () => {
    const rig = sensing({
      CTRL2: { C1INSEL: 1 },
      CM1_INPUT: { C1C: 3 },
      CCTRL: 1,
      STCTRL: { STIS: 4, SMSEL: 4 },
    });
    const steps = (['PA6', 'PA7', 'PB0'] as const).map((pin, i) => {
      rig.ticks(10 + i);
      rig.drive(pin, HIGH);
      return rig.read('TMR3.C1DT');
    });
    expect(steps).toEqual([10, 11, 12]);
  });

  it.each([
    ['the ERTC clock', 1, 8_000_000 / 40_000],
    ['HEXT/32', 2, 32],
    ['CLKOUT', 3, 16],
  ])('on TMR14 measures %s', (_, RMP, clocks) => {
    const rig = new TimerRig();
    rig.enable('PWC');
    rig.write('PWC.CTRL', { BPWEN: 1 });
    rig.set('CRM', { CTRL: { HEXTEN: 1 }, CTRLSTS: { LICKEN: 1 }, BPDC: { ERTCSEL: 2, ERTCEN: 1 } });
    rig.set('CRM', { CFG: { CLKOUT_SEL: 4 }, MISC1: { CLKOUTDIV: 11 } });
    rig.start('TMR14', { RMP, CM1_INPUT: { C1C: 1 }, CCTRL: 1 });
    rig.wait(3 * MILLISECOND);
    const first = rig.read('TMR14.C1DT');
    rig.ticks(clocks);
    expect(rig.read('TMR14.C1DT') - first).toBe(clocks);
  });
});

describe('the slave controller', () => {
  it.each([
    ['restarts the count on an edge', 4, 1, 7],
    ['counts only while the input is high', 5, 1, 5],
    ['starts on an edge', 6, 0, 11],
    ['counts edges', 7, 1, 2],
  ])('%s', (_, SMSEL, TMREN, count) => {
    const rig = sensing({ STCTRL: { STIS: 6, SMSEL } });
    rig.write('TMR3.CTRL1', { TMREN });
    rig.play('PA7', '___##__###____');
    expect([rig.read('TMR3.CVAL'), rig.read('TMR3.ISTS.TRGIF')]).toEqual([count, 1]);
  });

  it.each([
    [{}, 8],
    [{ ESDIV: 2 }, 2],
    [{ ESP: 1 }, 7],
    [{ ESF: 2 }, 0],
  ])('counts the EXT pin with %j', (options, count) => {
    const rig = sensing({ STCTRL: { ECMBEN: 1, ...options } });
    rig.play('PB2', '__##'.repeat(8));
    expect(rig.read('TMR3.CVAL')).toBe(count);
  });

  it.each([
    [1, 2],
    [2, 2],
    [3, 4],
  ])('in encoder mode %i counts %i for a turn, and back again', (SMSEL, perTurn) => {
    const rig = sensing({ STCTRL: { SMSEL } });
    const turn = (...pins: ('PA6' | 'PA7')[]): number[] => {
      for (const level of '#_') for (const pin of pins) rig.play(pin, level);
      return [rig.read('TMR3.CVAL'), rig.read('TMR3.CTRL1.OWCDIR')];
    };
    expect(turn('PA6', 'PA7')).toEqual([perTurn, 0]);
    expect(turn('PA7', 'PA6')).toEqual([0, 1]);
    expect(turn('PA7', 'PA6')).toEqual([0x10000 - perTurn, 1]);
  });

  it.each([
    [0, '_____###___'],
    [1, '__######___'],
  ])('gives one pulse for a trigger (C2OIEN %i)', (C2OIEN, wave) => {
    const rig = new TimerRig();
    rig.mux('PA6', 1);
    rig.mux('PA7', 1);
    rig.set('TMR3', {
      PR: 5,
      C2DT: 3,
      CTRL1: { OCMEN: 1 },
      CM1_OUTPUT: { C2OCTRL: 7, C2OIEN },
      CCTRL: { C2EN: 1 },
      STCTRL: { STIS: 5, SMSEL: 6 },
    });
    const before = rig.wave('PA7', 2);
    rig.drive('PA6', HIGH);
    expect(before + rig.wave('PA7', 9)).toBe(wave);
  });
});

describe('timers in a chain', () => {
  it.each([
    ['clocked by', 7],
    ['suspended between', 5],
  ])("divide in turn when %s the master's overflows", (_, SMSEL) => {
    const rig = new TimerRig();
    rig.start('TMR1', { PR: 9, CTRL2: { PTOS: 2 } });
    rig.start('TMR3', { PR: 4, CTRL2: { PTOS: 2 }, STCTRL: { STIS: 0, SMSEL } });
    rig.start('TMR15', { STCTRL: { STIS: 1, SMSEL } });
    rig.ticks(10 * 5 * 7 + 10 * 3 + 2);
    expect(['TMR1', 'TMR3', 'TMR15'].map((timer) => rig.read(`${timer}.CVAL`))).toEqual([2, 3, 7]);
  });

  it.each([
    ['its reset', 0, 1],
    ['its enable', 1, 1],
    ['its overflow', 2, 4],
    ["channel 1's match", 3, 3],
    ["channel 2's raw output", 5, 2],
  ])('count %s', (_, PTOS, count) => {
    const rig = new TimerRig();
    rig.start('TMR1', { STCTRL: { STIS: 0, SMSEL: 7 } });
    rig.start('TMR15', { PR: 9, C1DT: 7, C2DT: 2, CM1_OUTPUT: { C2OCTRL: 3 }, CTRL2: { PTOS } });
    rig.ticks(35);
    expect(rig.read('TMR1.CVAL')).toBe(count);
  });

  it("commute TMR1's channels on a trigger with CCFS", () => {
    const rig = new TimerRig();
    rig.mux('PA8', 2);
    rig.set('TMR1', {
      BRK: { OEN: 1 },
      STCTRL: { STIS: 2 },
      CTRL2: { CBCTRL: 1, CCFS: 1 },
      CM1_OUTPUT: { C1OCTRL: 5 },
      CCTRL: 1,
    });
    rig.start('TMR3', { C2DT: 3, CM1_OUTPUT: { C2OCTRL: 7 }, CTRL2: { PTOS: 5 } });
    expect(rig.wave('PA8', 5)).toBe('...##');
  });

  it('do not hang when each resets the other', () => {
    const rig = new TimerRig();
    rig.start('TMR1', { STCTRL: { STIS: 2, SMSEL: 4 } });
    rig.start('TMR3', { STCTRL: { STIS: 0, SMSEL: 4 } });
    rig.ticks(5);
    rig.write('TMR1.SWEVT', 1);
    expect([rig.read('TMR1.CVAL'), rig.read('TMR3.CVAL')]).toEqual([0, 0]);
  });
});

describe("a timer's DMA requests", () => {
  it('store the time of each edge', () => {
    const rig = sensing({ CM1_INPUT: { C1C: 1 }, CCTRL: { C1EN: 1, C1P: 1, C1CP: 1 }, IDEN: { C1DEN: 1 } });
    const stored = stream(rig, 4, 'TMR3.C1DT', 3);
    for (const [level, clocks] of [
      ['_', 10],
      ['#', 20],
      ['_', 7],
      ['#', 9],
    ] as const)
      rig.play('PA6', level.repeat(clocks));
    expect(stored()).toEqual([10, 30, 37]);
  });

  it.each([
    ['the match', 0, 20],
    ['the overflow with DRS', 1, 100],
  ])('come from %s', (_, DRS, clock) => {
    const rig = new TimerRig();
    rig.start('TMR16', { PR: 99, C1DT: 20, CTRL2: { DRS } });
    rig.write('TMR16.IDEN', { C1DEN: 1 });
    const changes = rig.record(rig.fabric.dmaRequest('TMR16_CH1').request);
    rig.ticks(300);
    expect(changes).toEqual([[clock * 125, true]]);
  });

  it('write DTB + 1 registers for each event through DMADT', () => {
    const rig = new TimerRig();
    rig.start('TMR1', { PR: 99, DMACTRL: { ADDR: 0x34 / 4, DTB: 2 } });
    rig.write('TMR1.IDEN', { OVFDEN: 1 });
    stream(rig, 5, 'TMR1.DMADT', [1, 2, 3, 4, 5, 6]);
    const compares = (): number[] => [1, 2, 3, 4].map((n) => rig.read(`TMR1.C${n}DT`));
    rig.ticks(199);
    expect(compares()).toEqual([1, 2, 3, 0]);
    rig.ticks(100);
    expect(compares()).toEqual([4, 5, 6, 0]);
  });

  it('outlive their enable bit, but not a reset', () => {
    const rig = new TimerRig();
    const { request } = rig.fabric.dmaRequest('TMR6_OVF');
    rig.set('TMR6', { IDEN: { OVFDEN: 1 }, SWEVT: 1 });
    rig.write('TMR6.IDEN', 0);
    expect(request.value).toBe(true);
    rig.write('CRM.APB1RST', { TMR6RST: 1 });
    expect(request.value).toBe(false);
  });
});

describe('the other brakes', () => {
  const armed = { BRK: { BRKV: 1, BRKEN: 1, OEN: 1 } };

  it.each(['TMR1', 'TMR15', 'TMR16', 'TMR17'])('of %s include a failure of the crystal', (timer) => {
    const rig = new TimerRig();
    rig.write('CRM.CTRL', { HEXTEN: 1, CFDEN: 1 });
    rig.start(timer, armed);
    rig.wait(3 * MILLISECOND);
    rig.write('CRM.CFG', { SCLKSEL: 1 });
    rig.ticks(100);
    expect(rig.read(`${timer}.BRK.OEN`)).toBe(1);
    rig.chip.system.setCrystalFailed(true);
    rig.wait(MILLISECOND);
    expect([rig.read(`${timer}.BRK.OEN`), rig.read(`${timer}.ISTS.BRKIF`)]).toEqual([0, 1]);
  });

  it('of TMR1 include the comparator', () => {
    const rig = new TimerRig();
    rig.drive('PA1', drive(1));
    rig.drive('PA4', drive(2));
    rig.write('CMP.CTRLSTS', { CMPNINVSEL: 1, CMPINVSEL: 4, CMPTAG: 1, CMPEN: 1 });
    rig.start('TMR1', armed);
    rig.ticks(100);
    expect(rig.read('TMR1.BRK.OEN')).toBe(1);
    rig.drive('PA1', drive(3));
    rig.ticks(100);
    expect(rig.read('TMR1.BRK.OEN')).toBe(0);
  });
});
