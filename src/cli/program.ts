import { Command, CommanderError } from 'commander';
import { printable } from '../sim/format.js';
import { BAD_INPUT } from './host.js';

/** A command whose complaints about usage are one line, and end in `execute` rather than in an exit. */
export function createCommand(name: string): Command {
  return new Command(name).exitOverride().configureOutput({
    outputError: (text, write) => write(`${printable(text.trim().replaceAll('\n', ' '))}\n`),
  });
}

/** Parses the arguments and runs the action, which sets `process.exitCode`. Then it ends the process. */
export async function execute(command: Command, args: readonly string[]): Promise<void> {
  try {
    await command.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? 0 : BAD_INPUT;
  }
}
