import { buildFirmware } from '../support/firmware.js';
import { ICOUNT, qemu } from './processes.js';

export const KINDS = ['integer', 'libc', 'soft_float', 'dsp'];

/** Builds firmware that does a number of rounds of its work, and prints a line after each quarter. */
export type Workload = (rounds: number) => string;

export function compute(kind: string, ...flags: string[]): Workload {
  return (rounds) =>
    buildFirmware('bench/compute.c', {
      flags: [`-DWORKLOAD=${kind}`, `-DROUNDS=${rounds}`, ...flags, '-lm'],
    });
}

/** One of the workloads of peripherals.c, which lasts this many emulated seconds. */
export function peripherals(name: string, seconds: number, ...flags: string[]): string {
  return buildFirmware('bench/peripherals.c', {
    flags: [`-DWORKLOAD=${name}`, `-DSECONDS=${seconds}`, ...flags],
  });
}

/** The rounds that take QEMU about this long with icount, on this host. */
export async function roundsFor(workload: Workload, time: number): Promise<number> {
  for (let rounds = 400; ; rounds *= 4) {
    const { warm } = await qemu(workload(rounds), ...ICOUNT).finished();
    if (warm > 60) return Math.max(4, Number(((0.75 * rounds * time) / warm).toPrecision(2)));
  }
}
