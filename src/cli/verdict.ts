import type { Emulator } from '../engine/emulator.js';
import type { Stop } from '../engine/stop.js';
import { explainStop, whereabouts } from '../library/explain.js';
import { printable } from '../sim/format.js';
import { formatTime } from '../sim/time.js';
import type { Expectations } from './expectations.js';

const FAILED = 1;
const CRASHED = 3;
const TIMED_OUT = 124;

/** How a run ended. `--report` shows the reasons, so a released one stays. */
export interface Verdict {
  readonly status: number;
  readonly reason:
    | 'exit'
    | 'expect'
    | 'for'
    | 'fail-on'
    | 'expect-open'
    | 'timeout'
    | 'lockup'
    | 'stuck'
    | 'warning'
    | 'input'
    | 'signal'
    | 'closed-pipe';
  readonly message: string;
}

/** With no stop, the run has reached the time of `--for`, or else of `--timeout`. */
export function judge(
  emulator: Emulator,
  stop: Stop | undefined,
  expectations: Expectations,
  deadline: 'for' | 'timeout',
): Verdict {
  const at = `at ${formatTime(emulator.sim.now)}`;
  const { failure, open } = expectations;
  const missing = open === undefined ? '' : `; "${printable(open)}" was not printed`;
  if (failure !== undefined) {
    const message = `the firmware printed "${printable(failure)}" ${whereabouts(emulator)}`;
    return { status: FAILED, reason: 'fail-on', message };
  }
  if (expectations.decided && stop?.kind !== 'warning' && stop?.kind !== 'exit') {
    return { status: 0, reason: 'expect', message: `every expected text was printed ${at}` };
  }
  if (stop === undefined && emulator.diagnostics.isStuck) stop = { kind: 'stuck' };
  const reachedEnd = stop === undefined && deadline === 'for';
  if (reachedEnd && open === undefined)
    return { status: 0, reason: 'for', message: `the run reached its end ${at}` };
  const { reason, message: summary, detail = [] } = explainStop(emulator, stop);
  const message = [summary + missing, ...detail].join('\n  ');
  if (reachedEnd) return { status: FAILED, reason: 'expect-open', message };
  if (stop?.kind !== 'exit') return { status: reason === 'timeout' ? TIMED_OUT : CRASHED, reason, message };
  if (stop.status === 0 && open !== undefined) return { status: FAILED, reason: 'expect-open', message };
  // A shell sees only the low byte, and 256 must not pass for success.
  return { status: stop.status & 0xff || Number(stop.status !== 0), reason, message };
}
