import { once } from 'node:events';
import { connect, type Socket } from 'node:net';

/** Written apart from the server's codec, so that each checks the other. */
export function packet(payload: string): string {
  const sum = Buffer.from(payload, 'latin1').reduce((total, byte) => total + byte, 0);
  return `$${payload}#${(sum % 256).toString(16).padStart(2, '0')}`;
}

const hexOf = (text: string): string => Buffer.from(text).toString('hex');

/** A TCP client that keeps what it receives, one character for each byte. */
export class RawClient {
  received = '';
  readonly closed: Promise<void>;

  constructor(readonly socket: Socket) {
    socket.setNoDelay(true);
    socket.on('data', (chunk) => (this.received += chunk.toString('latin1')));
    socket.on('error', () => socket.destroy());
    this.closed = new Promise((resolve) => socket.on('close', () => resolve()));
  }

  static async connect<T>(this: new (socket: Socket) => T, port: number, host = '127.0.0.1'): Promise<T> {
    const socket = connect(port, host);
    await once(socket, 'connect');
    return new this(socket);
  }

  write(data: string): void {
    this.socket.write(data, 'latin1');
  }

  /** Waits for a match, and consumes up to its end. */
  async take(pattern: RegExp): Promise<RegExpExecArray> {
    for (;;) {
      const match = pattern.exec(this.received);
      if (match) {
        this.received = this.received.slice(match.index + match[0].length);
        return match;
      }
      if (this.socket.destroyed) throw new Error(`closed while waiting for ${pattern}: ${this.received}`);
      await new Promise<void>((resolve) => {
        const wake = () => (this.socket.off('data', wake).off('close', wake), resolve());
        this.socket.on('data', wake).on('close', wake);
      });
    }
  }

  async close(): Promise<void> {
    this.socket.end();
    await this.closed;
  }
}

/** A bare client of the remote protocol. */
export class RspClient extends RawClient {
  /** The text of `O` packets so far. */
  console = '';

  send(payload: string): void {
    this.write(packet(payload));
  }

  async reply(): Promise<string> {
    for (;;) {
      const [whole, payload] = await this.take(/\$([^#]*)#../);
      if (whole !== packet(payload)) throw new Error(`bad checksum in ${whole}`);
      if (!/^O[\da-f]+$/.test(payload)) return payload;
      this.console += Buffer.from(payload.slice(1), 'hex').toString();
    }
  }

  ask(payload: string): Promise<string> {
    this.send(payload);
    return this.reply();
  }

  /** What the command printed, and then `E01` if it failed. */
  async monitor(command: string): Promise<string> {
    this.console = '';
    const reply = await this.ask(`qRcmd,${hexOf(command)}`);
    return this.console + (reply === 'OK' ? '' : reply);
  }
}
