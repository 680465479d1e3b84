import { accessSync, constants } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import type { GdbServer } from '../gdb/server.js';
import { createServer } from '../library/gdb.js';
import { explainStop } from '../library/explain.js';
import { InputError } from '../sim/errors.js';
import { DEMO, withHost, type Host } from './host.js';
import type { ServeFlags } from './options.js';

const DEBUGGERS = ['arm-none-eabi-gdb', 'gdb-multiarch'];

/** For launchers that stand in for other servers. */
export interface ServeHooks {
  /** `exit` ends the command before it listens. */
  beforeListen?(server: GdbServer, host: Host): Promise<'exit' | undefined>;
  /** Replaces our own announcement. */
  listening?(port: number, host: Host): void;
}

/** Serves GDB until told to end. Returns the exit status. */
export function serve(
  firmware: readonly string[],
  flags: ServeFlags,
  hooks: ServeHooks = {},
): Promise<number> {
  return withHost(firmware, flags, { stdio: flags.stdio }, async (host) => {
    const { server, runner } = createServer(host.machine, flags, host.log);
    runner.hold = host.hold;
    const done = new Promise<void>((resolve) => {
      server.shutdown.on(resolve);
      // On Windows no signal handler runs, so files are saved when a client leaves.
      server.left.on(() => (flags.once ? resolve() : host.save()));
    });
    server.probe.target.stopped.on((stop) => {
      if (stop.kind === 'exit') host.machine.consoles.flush();
      if (server.probe.controlled || !['exit', 'bkpt', 'warning'].includes(stop.kind)) return;
      host.log.info(`Halted: ${explainStop(host.machine.emulator, stop).message}`);
    });
    try {
      const leaving = (await hooks.beforeListen?.(server, host)) === 'exit';
      const port = leaving || flags.stdio ? undefined : await server.listen(flags.port, flags.host);
      await host.start();
      if (leaving) return 0;
      if (flags.run) server.probe.run();
      if (port !== undefined && hooks.listening) hooks.listening(port, host);
      else if (port !== undefined) announce(host, flags.host ?? 'localhost', port);
      const sessions = flags.stdio ? [server.serve(process.stdin, process.stdout)] : [];
      const cause = await Promise.race([done, host.interrupted, ...sessions]);
      if (cause instanceof InputError) throw cause;
      return 0;
    } finally {
      await server.close();
    }
  });
}

function announce({ log, machine }: Host, name: string, port: number): void {
  const address = `${name.includes(':') ? `[${name}]` : name}:${port}`;
  const chip = machine.emulator.chip.fabric.options.part.name;
  log.info(`Listening for GDB on ${address} (${chip}). Connect with:`, { port });
  const elf = machine.symbols.images.findLast(({ symbols }) => symbols.length > 0)?.name;
  const words = [
    DEBUGGERS.find(isOnPath) ?? DEBUGGERS[0],
    ...(elf === undefined ? [] : [elf]),
    // The demo's source is beside it, wherever it was built.
    ...(elf === DEMO ? ['-d', dirname(DEMO)] : []),
    ...['-ex', `target extended-remote ${address}`],
  ];
  log.info(`  ${words.map(forShell).join(' ')}`);
}

function isOnPath(command: string): boolean {
  const name = process.platform === 'win32' ? `${command}.exe` : command;
  return (process.env.PATH ?? '').split(delimiter).some((folder) => {
    try {
      accessSync(join(folder, name), constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

function forShell(word: string): string {
  if (/^[\p{L}\p{N}_./:@+-]+$/u.test(word)) return word;
  return process.platform === 'win32' ? `"${word}"` : `'${word.replaceAll("'", `'\\''`)}'`;
}
