import type { Probe } from '../probe.js';

/** A monitor command of the server's own. It returns its output, and throws `InputError` for bad words. */
export interface Command {
  /** One word or several, as in `flash erase_sector`. */
  readonly name: string;
  /** The words that follow the name. */
  readonly usage: string;
  readonly about: string;
  /** It changes nothing, so an observer may use it. */
  readonly looks?: boolean;
  run(words: readonly string[], probe: Probe): string | Promise<string>;
}
