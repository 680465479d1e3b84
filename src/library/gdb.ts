import { Debugger } from '../engine/debugger.js';
import { DEFAULT_HISTORY_BYTES } from '../engine/history.js';
import { Runner } from '../engine/runner.js';
import { GdbServer, type Logger } from '../gdb/server.js';
import type { Machine } from './machine.js';

/** In a module of its own, so that a run with no debugger never loads the server. */
export function createServer(
  { emulator }: Machine,
  { speed, history = DEFAULT_HISTORY_BYTES }: { readonly speed: number; readonly history?: number },
  log?: Logger,
): { server: GdbServer; runner: Runner } {
  emulator.history.limit = history;
  const runner = new Runner(emulator);
  runner.speed = speed;
  return { server: new GdbServer(new Debugger(runner), log), runner };
}
