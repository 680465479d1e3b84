import { TextWatch } from '../library/text-watch.js';

/** `--expect` and `--fail-on`. Each source of output is read apart, so one cannot break up another's text. */
export class Expectations {
  /** How many of the expected texts have been seen, in order. */
  met = 0;
  /** The forbidden text that was seen first. */
  failure: string | undefined;

  private readonly awaited = new Map<string, TextWatch>();
  private readonly feared = new Map<string, TextWatch[]>();

  constructor(
    readonly expected: readonly string[],
    private readonly forbidden: readonly string[],
  ) {}

  /** The first expectation not yet met. */
  get open(): string | undefined {
    return this.expected.at(this.met);
  }

  get decided(): boolean {
    return this.failure !== undefined || (this.met > 0 && this.open === undefined);
  }

  see(source: string, bytes: Uint8Array): void {
    if (this.decided) return;
    const watches = this.feared.get(source) ?? this.forbidden.map((text) => new TextWatch(text));
    this.feared.set(source, watches);
    this.failure = this.forbidden.find((_, index) => watches[index].find(bytes));

    let rest: Uint8Array | undefined = bytes;
    while (this.open !== undefined) {
      const watch: TextWatch = this.awaited.get(source) ?? new TextWatch(this.open);
      this.awaited.set(source, watch);
      rest = watch.find(rest);
      if (!rest) return;
      this.met++;
      this.awaited.clear();
    }
  }
}
