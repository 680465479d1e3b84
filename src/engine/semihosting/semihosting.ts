import { hex, printable } from '../../sim/format.js';
import { MILLISECOND, SECOND } from '../../sim/time.js';
import type { Emulator } from '../emulator.js';
import type { Stop } from '../stop.js';
import { CallFailed, ERRNO, fail } from './errno.js';
import type { Folder } from './folder.js';
import { Handles } from './handles.js';
import { CallerMemory } from './memory.js';

// The operations are those of "Semihosting for AArch32 and AArch64", release 2.0.
const SYS_OPEN = 0x01;
const SYS_CLOSE = 0x02;
const SYS_WRITEC = 0x03;
const SYS_WRITE0 = 0x04;
const SYS_WRITE = 0x05;
const SYS_READ = 0x06;
const SYS_READC = 0x07;
const SYS_ISERROR = 0x08;
const SYS_ISTTY = 0x09;
const SYS_SEEK = 0x0a;
const SYS_FLEN = 0x0c;
const SYS_TMPNAM = 0x0d;
const SYS_REMOVE = 0x0e;
const SYS_RENAME = 0x0f;
const SYS_CLOCK = 0x10;
const SYS_TIME = 0x11;
const SYS_SYSTEM = 0x12;
const SYS_ERRNO = 0x13;
const SYS_GET_CMDLINE = 0x15;
const SYS_HEAPINFO = 0x16;
const SYS_EXIT = 0x18;
const SYS_EXIT_EXTENDED = 0x20;
const SYS_ELAPSED = 0x30;
const SYS_TICKFREQ = 0x31;
const ADP_STOPPED_APPLICATION_EXIT = 0x20026;

const VTOR = 0xe000ed08;
const MAX_NAME = 1024;
const BLOCKED: Stop = { kind: 'blocked' };

/** Serves the firmware's `BKPT 0xAB` calls. Its clocks give emulated time. */
export class Semihosting {
  readonly handles: Handles;
  /** The program's name, then its arguments. */
  commandLine: readonly string[] = [];

  private readonly memory: CallerMemory;
  private readonly state = { errno: 0 };

  /** With no folder, firmware has the console only. */
  constructor(
    private readonly emulator: Emulator,
    folder?: Folder,
  ) {
    this.handles = new Handles(emulator, folder);
    this.memory = new CallerMemory(emulator.chip.fabric.bus);
    emulator.sim.state.track('semihosting', this.state);
    emulator.semihost = () => this.serve();
  }

  private serve(): Stop | undefined {
    const { r } = this.emulator.core;
    const result = this.attempt(-1, () => this.perform(r[0] >>> 0, r[1] >>> 0));
    if (typeof result !== 'number') return result;
    r[0] = result;
    return undefined;
  }

  private attempt(onFailure: number, call: () => number | Stop): number | Stop {
    try {
      return call();
    } catch (error) {
      if (!(error instanceof CallFailed)) throw error;
      const { code, warning } = error.failure;
      this.state.errno = ERRNO[code];
      if (warning) this.emulator.sim.warn('semihosting', `semihosting failed: ${warning}`);
      return onFailure;
    }
  }

  private perform(operation: number, parameter: number): number | Stop {
    const { handles, memory } = this;
    const { now } = this.emulator.sim;
    const fields = (count: number): number[] => memory.words(parameter, count);
    switch (operation) {
      case SYS_OPEN: {
        const [name, mode, length] = fields(3);
        return handles.open(this.name(name, length), mode);
      }
      case SYS_CLOSE:
        handles.close(fields(1)[0]);
        return 0;
      // These two may corrupt r0, but some callers count on keeping it.
      case SYS_WRITEC:
        handles.print('stdout', memory.read(parameter, 1));
        return operation;
      case SYS_WRITE0:
        handles.print('stdout', memory.string(parameter));
        return operation;
      // These two return the bytes left over, also when they fail.
      case SYS_WRITE: {
        const [handle, buffer, length] = fields(3);
        return this.attempt(length, () => length - handles.write(handle, memory.read(buffer, length)));
      }
      case SYS_READ: {
        const [handle, buffer, length] = fields(3);
        return this.attempt(length, () => this.read(handle, buffer, length));
      }
      case SYS_READC: {
        const bytes = handles.readConsole(1);
        return bytes ? (bytes.at(0) ?? -1) : BLOCKED;
      }
      case SYS_ISERROR:
        return fields(1)[0] >>> 31;
      case SYS_ISTTY:
        return Number(handles.isConsole(fields(1)[0]));
      case SYS_SEEK: {
        const [handle, position] = fields(2);
        handles.seek(handle, position);
        return 0;
      }
      case SYS_FLEN:
        return handles.length(fields(1)[0]);
      case SYS_TMPNAM: {
        const [buffer, id, length] = fields(3);
        this.writeString(buffer, length, `at32emu-${id & 0xff}.tmp`);
        return 0;
      }
      case SYS_REMOVE: {
        const [address, length] = fields(2);
        const name = this.name(address, length);
        handles.onHost(name, (folder) => folder.remove(name));
        return 0;
      }
      case SYS_RENAME: {
        const [from, fromLength, to, toLength] = fields(4);
        const names = [this.name(from, fromLength), this.name(to, toLength)] as const;
        handles.onHost(names[0], (folder) => folder.rename(...names));
        return 0;
      }
      case SYS_CLOCK:
        return Math.floor(now / (10 * MILLISECOND));
      case SYS_TIME:
        return Math.floor(now / SECOND);
      case SYS_ELAPSED:
        memory.writeWords(parameter, [now % 2 ** 32, Math.floor(now / 2 ** 32)]);
        return 0;
      case SYS_TICKFREQ:
        return SECOND;
      case SYS_SYSTEM: {
        const [address, length] = fields(2);
        return fail('EPERM', `host commands are never run ("${printable(this.name(address, length))}")`);
      }
      case SYS_ERRNO:
        return this.state.errno;
      case SYS_GET_CMDLINE: {
        const [buffer, length] = fields(2);
        memory.writeWords(parameter + 4, [this.writeString(buffer, length, joinWords(this.commandLine))]);
        return 0;
      }
      case SYS_HEAPINFO:
        // Zero leaves the heap to the linker script. The stack stays where the vector table put it.
        memory.writeWords(fields(1)[0], [0, 0, this.initialStack(), 0]);
        return 0;
      case SYS_EXIT:
        return exit(parameter, 0);
      case SYS_EXIT_EXTENDED: {
        const [reason, status] = fields(2);
        return exit(reason, status);
      }
      default:
        return fail('ENOSYS', `there is no operation ${hex(operation, 2)}; r0 holds it at the BKPT`);
    }
  }

  private read(handle: number, buffer: number, length: number): number | Stop {
    this.memory.checkWritable(buffer, length);
    const bytes = this.handles.read(handle, length);
    if (!bytes) return BLOCKED;
    this.memory.write(buffer, bytes);
    return length - bytes.length;
  }

  private name(address: number, length: number): string {
    if (length > MAX_NAME) fail('ENAMETOOLONG');
    // Some callers count the closing zero.
    return Buffer.from(this.memory.read(address, length)).toString().split('\0')[0];
  }

  /** Returns the length without the closing zero. */
  private writeString(buffer: number, room: number, text: string): number {
    const bytes = Buffer.from(`${text}\0`);
    if (bytes.length > room) fail('EINVAL', `"${printable(text)}" does not fit a buffer of ${room} bytes`);
    this.memory.write(buffer, bytes);
    return bytes.length - 1;
  }

  private initialStack(): number {
    const { bus } = this.emulator.chip.fabric;
    return bus.peek(bus.peek(VTOR, 4) ?? 0, 4) ?? 0;
  }
}

function exit(reason: number, status: number): Stop {
  return { kind: 'exit', status: reason === ADP_STOPPED_APPLICATION_EXIT ? status | 0 : 1 };
}

/** newlib's start-up code splits at spaces, and takes either kind of quote at the start of a word. */
function joinWords(words: readonly string[]): string {
  const quoted = (word: string): string => (word.includes('"') ? `'${word}'` : `"${word}"`);
  return words.map((word) => (/^$|^["']| /.test(word) ? quoted(word) : word)).join(' ');
}
