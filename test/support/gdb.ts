import { spawn, spawnSync, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { onTestFinished } from 'vitest';
import { startServer, type Cli } from './cli.js';

export const GDB =
  ['gdb-multiarch', 'arm-none-eabi-gdb'].find((name) => spawnSync(name, ['--version']).status === 0) ??
  'gdb-multiarch';

/** The C escapes of GDB's machine interface, in which bytes past ASCII come as octal. */
function unquote(quoted: string): string {
  const plain = { n: '\n', t: '\t', r: '\r', e: '\x1b' } as Record<string, string>;
  const bytes = quoted.replace(/\\([0-7]{3}|.)/g, (_, code: string) =>
    code.length === 3 ? String.fromCharCode(parseInt(code, 8)) : (plain[code] ?? code),
  );
  return Buffer.from(bytes, 'latin1').toString();
}

/** Real GDB, given one command at a time. Make it inside a test: it is killed when the test ends. */
export class Gdb {
  readonly child: ChildProcessWithoutNullStreams;
  readonly ended: Promise<number | null>;

  private lines: string[] = [];
  private partial = '';
  private wake = (): void => {};
  private alive = true;

  constructor(elf?: string) {
    const settings = ['confirm off', 'width 0', 'height 0', 'remotetimeout 30'].flatMap((each) => [
      '-ex',
      `set ${each}`,
    ]);
    this.child = spawn(GDB, ['-nx', '-q', '--interpreter=mi2', ...settings, ...(elf ? [elf] : [])]);
    this.child.stdout.setEncoding('latin1').on('data', (text: string) => {
      const lines = (this.partial + text).split(/\r?\n/);
      this.partial = lines.pop()!;
      this.lines.push(...lines);
      this.wake();
    });
    this.child.stderr.resume();
    this.child.stdin.on('error', () => {});
    this.ended = new Promise((resolve) => this.child.on('close', resolve));
    void this.ended.then(() => ((this.alive = false), this.wake()));
    onTestFinished(() => void this.child.kill('SIGKILL'));
  }

  /** Runs commands in turn, each until the target has stopped. Returns all that they print; an error throws. */
  async run(...commands: string[]): Promise<string> {
    let output = '';
    for (const command of commands) {
      const { text, running } = await this.send(command);
      output += running ? text + (await this.stopped()) : text;
    }
    return output;
  }

  /** Gives a command such as `continue`, and returns while the target runs. */
  async start(command = 'continue'): Promise<void> {
    await this.send(command);
  }

  /** What is printed up to the next stop. */
  async stopped(): Promise<string> {
    return (await this.until(/^\*stopped/)).text;
  }

  /** Ctrl-C. */
  interrupt(): Promise<string> {
    this.child.kill('SIGINT');
    return this.stopped();
  }

  /** The value of an integer expression, unsigned. */
  async value(expression: string): Promise<number> {
    return Number(await this.run(`output (unsigned long long)(unsigned)(${expression})`));
  }

  /** The functions on the stack, innermost first. */
  async backtrace(): Promise<string[]> {
    const frames = (await this.run('backtrace')).matchAll(/^#\d+ +(?:0x\w+ in )?(<.*>|\S+)/gm);
    return [...frames].map(([, name]) => name);
  }

  quit(): Promise<number | null> {
    this.child.stdin.end('quit\n');
    return this.ended;
  }

  private async send(command: string): Promise<{ text: string; running: boolean }> {
    this.child.stdin.write(`-interpreter-exec console ${JSON.stringify(command)}\n`);
    const { text, line } = await this.until(/^\^/);
    if (line.startsWith('^error')) throw new Error(`${command}: ${text}${unquote(line)}`);
    return { text, running: line.startsWith('^running') };
  }

  private async until(pattern: RegExp): Promise<{ text: string; line: string }> {
    for (let text = ''; ;) {
      for (let line; (line = this.lines.shift()) !== undefined;) {
        if (pattern.test(line)) return { text, line };
        if (/^[~@&]"/.test(line)) text += unquote(line.slice(2, -1));
      }
      if (!this.alive) throw new Error(`GDB has ended: ${text}`);
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }
}

export async function connectGdb(port: number, elf?: string, mode = 'extended-remote'): Promise<Gdb> {
  const gdb = new Gdb(elf);
  await gdb.run(`target ${mode} localhost:${port}`);
  return gdb;
}

/** Starts `at32emu gdb ELF --speed max ARGS`, and connects GDB to it. The core is at its reset vector. */
export async function debug(elf: string, args: string[] = []): Promise<{ gdb: Gdb; cli: Cli; port: number }> {
  const { cli, port } = await startServer([elf, '--speed', 'max', ...args]);
  return { gdb: await connectGdb(port, elf), cli, port };
}
