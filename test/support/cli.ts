import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { LAUNCHER, LISTENING } from './launcher.js';

export const ROOT = fileURLToPath(new URL('../../', import.meta.url));
export const DEMO = join(ROOT, 'docs', 'examples', 'demo', 'demo.elf');

interface Ending {
  /** Null when a signal ended the process. */
  readonly status: number | null;
  readonly signal: string | null;
  readonly stdout: string;
  readonly stderr: string;
}

interface StartOptions {
  readonly cwd?: string;
  /** The script to run in place of bin/at32emu.js. */
  readonly launcher?: string;
}

/** The built command, running. Make one inside a test: it is killed when the test ends. */
export class Cli {
  readonly child: ChildProcessWithoutNullStreams;
  readonly ended: Promise<Ending>;
  stdout = '';
  stderr = '';

  constructor(args: readonly string[], { cwd, launcher = LAUNCHER }: StartOptions = {}) {
    const child = (this.child = spawn(process.execPath, [launcher, ...args], { cwd }));
    child.stdout.setEncoding('utf8').on('data', (text: string) => (this.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text: string) => (this.stderr += text));
    // The command may end before it has read all its input.
    child.stdin.on('error', () => {});
    this.ended = new Promise((resolve) => {
      child.on('close', (status, signal) =>
        resolve({ status, signal, stdout: this.stdout, stderr: this.stderr }),
      );
    });
    onTestFinished(() => void child.kill('SIGKILL'));
  }

  /** Waits until the stream's text so far matches. Fails if the process ends first. */
  printed(stream: 'stdout' | 'stderr', pattern: RegExp): Promise<RegExpExecArray> {
    return new Promise((resolve, reject) => {
      const look = (): void => {
        const match = pattern.exec(this[stream]);
        if (!match) return;
        this.child[stream].off('data', look);
        resolve(match);
      };
      this.child[stream].on('data', look);
      look();
      void this.ended.then(() => reject(new Error(`ended before ${pattern}:\n${this.stdout}${this.stderr}`)));
    });
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Ending> {
    this.child.kill(signal);
    return this.ended;
  }
}

/** Runs `at32emu ARGS` to its end, with `input` on stdin. */
export function runCli(
  args: readonly string[],
  options: StartOptions & { input?: string | Uint8Array } = {},
): Promise<Ending> {
  const cli = new Cli(args, options);
  cli.child.stdin.end(options.input);
  return cli.ended;
}

/** Starts `at32emu gdb --port 0 ARGS`, and waits until it listens. */
export async function startServer(
  args: readonly string[] = [],
  options: StartOptions = {},
): Promise<{ cli: Cli; port: number }> {
  const cli = new Cli(['gdb', '--port', '0', ...args], options);
  const [, port] = await cli.printed('stderr', LISTENING);
  return { cli, port: Number(port) };
}

/** An empty folder that lasts until the test ends. */
export function scratchFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'at32emu-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
