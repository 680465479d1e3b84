import * as fs from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { looksLikeFirmware } from '../firmware/read.js';
import { readHead, withFile } from '../library/files.js';
import { InputError } from '../sim/errors.js';
import { printable } from '../sim/format.js';

const BATCH = 64 * 1024;
const STREAMS = ['stdin', 'stdout', 'stderr'];
/** Given firmware's name, these have lost their own, as in `gdb --vcd app.elf`. */
const NEVER_FIRMWARE = ['--vcd', '--report'];
/** These go through `replaceFile`, which needs to write in their folder. */
const REPLACED = ['--report', '--flash-file'];

/**
 * The descriptor behind `/dev/stdout` or `/dev/stderr`, if the shell has sent it to a file. Opening that file
 * anew would wipe what is in it.
 */
function redirectedStream(path: string): number | undefined {
  const descriptor = STREAMS.findIndex((name, index) => [`/dev/${name}`, `/dev/fd/${index}`].includes(path));
  return descriptor > 0 && fs.fstatSync(descriptor).isFile() ? descriptor : undefined;
}

/** A file written as the run goes. A failed write is kept until `flush`, which is never called inside a run. */
export class OutputFile {
  private readonly descriptor: number;
  private readonly stream: number | undefined;
  private pending: Uint8Array[] = [];
  private size = 0;
  private failure: unknown;

  constructor(private readonly path: string) {
    this.stream = redirectedStream(path);
    this.descriptor = this.stream ?? withFile(path, 'write', () => fs.openSync(path, 'w'));
  }

  write(bytes: Uint8Array): void {
    this.pending.push(bytes);
    this.size += bytes.length;
    if (this.size >= BATCH) this.store();
  }

  flush(): void {
    this.store();
    if (this.failure) throw this.failure;
  }

  close(): void {
    this.flush();
    if (this.stream === undefined) fs.closeSync(this.descriptor);
  }

  private store(): void {
    if (this.size === 0) return;
    const bytes = Buffer.concat(this.pending);
    [this.pending, this.size] = [[], 0];
    try {
      if (!this.failure) withFile(this.path, 'write', () => fs.writeFileSync(this.descriptor, bytes));
    } catch (error) {
      this.failure = error;
    }
  }
}

/** After a crash or a kill the file is the old one or the new one, never a part. A link to it stays a link. */
export function replaceFile(path: string, text: string): void {
  withFile(path, 'write', () => {
    const stream = redirectedStream(path);
    if (stream !== undefined) return fs.writeFileSync(stream, text);
    const old = fs.statSync(path, { throwIfNoEntry: false });
    // A device, such as /dev/stdout, is written and not replaced.
    if (old && !old.isFile()) return fs.writeFileSync(path, text);
    const target = followLinks(path);
    if (old) fs.accessSync(target, fs.constants.W_OK);
    const draft = join(dirname(target), `.${basename(target)}.${process.pid}.tmp`);
    try {
      fs.writeFileSync(draft, text, { mode: old?.mode, flush: true });
      fs.renameSync(draft, target);
    } finally {
      fs.rmSync(draft, { force: true });
    }
  });
}

/** A path, and the option that gave it. */
export type NamedPath = readonly [what: string, path: string];

/** Refuses, before any is touched, outputs that cannot be made or would overwrite an input or each other. */
export function checkOutputs(inputs: readonly NamedPath[], outputs: readonly NamedPath[]): void {
  if (outputs.length === 0) return;
  const owners = new Map([
    ...STREAMS.map(
      (name, descriptor) => [fileKey(fs.fstatSync(descriptor, { bigint: true })), name] as const,
    ),
    ...inputs.map(([what, path]) => [identity(path), what] as const),
  ]);
  for (const [what, path] of outputs) {
    if (redirectedStream(path) !== undefined) continue;
    const key = withFile(path, 'write', () => {
      const folder = fs.statSync(path, { throwIfNoEntry: false })?.isDirectory();
      if (folder || path.endsWith('/') || path.endsWith(sep)) {
        throw new InputError(`${what}: "${printable(path)}" is a folder; give a file's name`);
      }
      fs.accessSync(fs.existsSync(path) ? path : dirname(followLinks(path)), fs.constants.W_OK);
      return identity(path);
    });
    if (key && REPLACED.includes(what)) {
      const folder = dirname(followLinks(path));
      withFile(path, 'replace it in its folder', () => fs.accessSync(folder, fs.constants.W_OK));
    }
    const owner = key && owners.get(key);
    if (owner)
      throw new InputError(`${printable(path)}: it is both ${owner} and ${what}; give each its own file`);
    owners.set(key, what);
    if (NEVER_FIRMWARE.includes(what) && holdsFirmware(path)) {
      throw new InputError(
        `${printable(path)}: it is firmware, and ${what} would overwrite it; name another file`,
      );
    }
  }
}

function holdsFirmware(path: string): boolean {
  try {
    return fs.statSync(path).isFile() && looksLikeFirmware(readHead(path));
  } catch {
    // It does not exist yet, or may only be written.
    return false;
  }
}

/** The same for every path to one file. Devices have none, since they can be shared. */
function identity(path: string): string | undefined {
  const status = fs.statSync(path, { throwIfNoEntry: false, bigint: true });
  return status ? fileKey(status) : followLinks(path);
}

/** The file that a path leads to, which need not exist yet. */
function followLinks(path: string): string {
  if (fs.statSync(path, { throwIfNoEntry: false })) return fs.realpathSync(path);
  const folder = fs.realpathSync(dirname(path));
  const isLink = fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink();
  return isLink ? followLinks(resolve(folder, fs.readlinkSync(path))) : join(folder, basename(path));
}

function fileKey(status: fs.BigIntStats): string | undefined {
  return status.isFile() ? `${status.dev}:${status.ino}` : undefined;
}
