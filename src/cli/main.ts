import { readFileSync } from 'node:fs';
import { addRunOptions, addServeOptions, type RunFlags, type ServeFlags } from './options.js';
import { createCommand, execute } from './program.js';
import { run } from './run.js';

const FIRMWARE = 'ELF, Intel HEX or raw; app.bin@0x08001000 places a raw image';

export async function main(args: readonly string[]): Promise<void> {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  const { version, description } = JSON.parse(manifest) as { version: string; description: string };
  const program = createCommand('at32emu').description(description).version(version);

  addServeOptions(program.command('gdb'))
    .description('serve GDB, halted at reset; with no firmware, flash is blank until load')
    .argument('[firmware...]', FIRMWARE)
    .action(async (firmware: string[], flags: ServeFlags) => {
      const { serve } = await import('./serve.js');
      process.exit(await serve(firmware, flags));
    });

  addRunOptions(program.command('run'))
    .description('run without a debugger and end with a verdict')
    .argument('[firmware...]', FIRMWARE)
    .action(async (firmware: string[], flags: RunFlags) => process.exit(await run(firmware, flags)));

  await execute(program, args);
}
