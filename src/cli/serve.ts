import { fstatSync } from 'node:fs';
import { dirname } from 'node:path';
import type { GdbServer } from '../gdb/server.js';
import { createServer } from '../library/gdb.js';
import { explainStop, whereabouts } from '../library/explain.js';
import { InputError } from '../sim/errors.js';
import { DEBUGGERS, findOnPath } from './find-tools.js';
import { DEMO, withHost, type Host } from './host.js';
import type { ServeFlags } from './options.js';

/** For launchers that stand in for other servers: it replaces our announcement. There is no port on stdio. */
type Ready = (server: GdbServer, host: Host, port: number | undefined) => Promise<void>;

/** Serves GDB until told to end. Returns the exit status. */
export function serve(firmware: readonly string[], flags: ServeFlags, ready?: Ready): Promise<number> {
  const options = flags.stdio ? { stdio: true } : { port: flags.port };
  return withHost(firmware, flags, options, async (host) => {
    const log = { ...host.log, trace: flags.logLevel === 'trace' ? host.log.trace : undefined };
    const { server, runner, target } = createServer(host.machine, flags, log);
    runner.hold = host.hold;
    target.passesOnWarnings = !logReachesGdb(flags);
    const done = new Promise<void>((resolve) => {
      server.shutdown.on(resolve);
      // On Windows no signal handler runs, so files are saved when a client leaves.
      server.left.on(() => (flags.once ? resolve() : host.save()));
    });
    server.probe.target.stopped.on((stop) => {
      if (stop.kind === 'exit') host.machine.consoles.flush();
      if (server.probe.controlled) return;
      const { emulator } = host.machine;
      if (stop.kind === 'bkpt') host.log.info(`Halted: the firmware ran a BKPT ${whereabouts(emulator)}`);
      if (stop.kind === 'exit' || stop.kind === 'warning') {
        host.log.info(`Halted: ${explainStop(emulator, stop).message}`);
      }
    });
    try {
      const port = flags.stdio ? undefined : await server.listen(flags.port, flags.host);
      await host.start();
      if (ready) await Promise.race([ready(server, host, port), host.interrupted]);
      else if (port !== undefined) announce(host, flags.host ?? 'localhost', port);
      if (flags.run) server.probe.run();
      const sessions = flags.stdio ? [server.serve(process.stdin, process.stdout)] : [];
      const cause = await Promise.race([done, host.interrupted, ...sessions]);
      if (cause instanceof InputError) throw cause;
      return 0;
    } finally {
      await server.close();
    }
  });
}

/** GDB gives a server that it starts a socket for stderr, and shows what comes from it (ser-pipe.c). */
function logReachesGdb({ stdio = false, logLevel }: ServeFlags): boolean {
  return stdio && logLevel !== 'error' && logLevel !== 'silent' && fstatSync(2).isSocket();
}

function announce({ log, machine }: Host, name: string, port: number): void {
  const address = `${name.includes(':') ? `[${name}]` : name}:${port}`;
  const chip = machine.emulator.chip.fabric.options.part.name;
  log.info(`Listening for GDB on ${address} (${chip}). Connect with:`, { port });
  const elf = machine.symbols.images.findLast(({ symbols }) => symbols.length > 0)?.name;
  const words = [
    DEBUGGERS.find(findOnPath) ?? DEBUGGERS[0],
    ...(elf === undefined ? [] : [elf]),
    // The demo's source is beside it, wherever it was built.
    ...(elf === DEMO ? ['-d', dirname(DEMO)] : []),
    ...['-ex', `target extended-remote ${address}`],
  ];
  log.info(`  ${words.map(forShell).join(' ')}`);
}

function forShell(word: string): string {
  if (/^[\p{L}\p{N}_./:@+-]+$/u.test(word)) return word;
  return process.platform === 'win32' ? `"${word}"` : `'${word.replaceAll("'", `'\\''`)}'`;
}
