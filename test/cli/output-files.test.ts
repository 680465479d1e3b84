import { chmodSync, lstatSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkOutputs, replaceFile } from '../../src/cli/output-files.js';
import { scratchFolder } from '../support/cli.js';

test('a link to a file that is still to be made stays a link, and counts as that file', () => {
  const folder = scratchFolder();
  const [link, file] = [join(folder, 'link'), join(folder, 'file')];
  symlinkSync('file', link);
  expect(() =>
    checkOutputs(
      [],
      [
        ['--vcd', file],
        ['--report', link],
      ],
    ),
  ).toThrow(/both --vcd and --report/);
  replaceFile(link, 'text');
  expect([lstatSync(link).isSymbolicLink(), readFileSync(file, 'utf8')]).toEqual([true, 'text']);
});

test.skipIf(process.getuid?.() === 0)(
  'a flash file that could not be replaced is refused at the start',
  () => {
    const folder = scratchFolder();
    const file = join(folder, 'nv.hex');
    writeFileSync(file, '');
    chmodSync(folder, 0o555);
    try {
      expect(() => checkOutputs([], [['--flash-file', file]])).toThrow(/in its folder: permission denied/);
    } finally {
      chmodSync(folder, 0o755);
    }
  },
);
