/** Where the server reports. A pino logger fits. */
export interface Logger {
  /** Every packet. */
  trace(message: string): void;
  /** Clients coming and going, and ports opening. */
  info(message: string): void;
  warn(message: string): void;
}

export const SILENT: Logger = { trace() {}, info() {}, warn() {} };
