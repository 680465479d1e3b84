import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { listen, type ListenOptions, type OpenPort } from './listen.js';

/** The newest output is kept for a client that has yet to connect. */
const BACKLOG = 64 * 1024;
/** A client that leaves this much unread loses what follows, since the firmware must not be held up. */
const MAX_UNREAD = 1024 * 1024;

/** Raw bytes from the firmware, copied to every client of a TCP port. */
export class StreamPort {
  private readonly clients = new Set<Socket>();
  private readonly warned = new WeakSet<Socket>();
  private backlog = Buffer.alloc(0);
  private batch: Uint8Array[] = [];
  private listener: OpenPort | undefined;

  constructor(private readonly options: ListenOptions) {}

  /** Returns the port. What a client sends is dropped, unless there is a `read`. */
  async open(read = (input: Readable): void => void input.resume()): Promise<number> {
    this.listener = await listen(this.options, (input, socket) => {
      this.clients.add(socket);
      socket.on('close', () => this.clients.delete(socket));
      read(input);
      this.flush();
    });
    return this.listener.port;
  }

  /** Gathered until the machine pauses, since an ITM packet can be two bytes long. */
  write(bytes: Uint8Array): void {
    if (this.batch.push(bytes) === 1) queueMicrotask(() => this.flush());
  }

  async close(): Promise<void> {
    this.flush();
    await this.listener?.close();
  }

  private flush(): void {
    const bytes = Buffer.concat([this.backlog, ...this.batch]);
    this.batch = [];
    this.backlog = this.clients.size > 0 ? Buffer.alloc(0) : bytes.subarray(-BACKLOG);
    for (const socket of bytes.length > 0 ? this.clients : []) {
      if (socket.writableLength < MAX_UNREAD) socket.write(bytes);
      else if (!this.warned.has(socket)) {
        this.warned.add(socket);
        this.options.log?.warn(`a client of port ${socket.localPort} reads too slowly, and loses output`);
      }
    }
  }
}
