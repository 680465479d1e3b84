import { Command } from 'commander';

export async function main(args: readonly string[]): Promise<void> {
  await new Command('at32emu').parseAsync(args, { from: 'user' });
}
