import * as fs from 'node:fs';
import { delimiter, extname, join } from 'node:path';
import { isArmProgram } from '../firmware/elf.js';
import { readHead } from '../library/files.js';

const ELF_EXTENSIONS = new Set(['.elf', '.axf', '.out', '']);
/** CMake keeps the programs of its compiler checks in CMakeFiles. */
const SKIPPED = new Set(['node_modules', 'CMakeFiles', '.git', '.hg', '.svn']);
export const DEBUGGERS = ['arm-none-eabi-gdb', 'gdb-multiarch'];
const MAX_ENTRIES = 50_000;

/** A file or folder that cannot be read is just not found. */
function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** The linked ARM programs under a folder, newest first. Shallow folders are searched first. */
export function findPrograms(root: string): string[] {
  const found: { path: string; time: number }[] = [];
  const folders = [root];
  let seen = 0;
  for (const folder of folders) {
    for (const entry of attempt(() => fs.readdirSync(folder, { withFileTypes: true })) ?? []) {
      const path = join(folder, entry.name);
      seen++;
      if (entry.isDirectory() && !SKIPPED.has(entry.name)) folders.push(path);
      if (!entry.isFile() || !ELF_EXTENSIONS.has(extname(entry.name).toLowerCase())) continue;
      attempt(() => isArmProgram(readHead(path)) && found.push({ path, time: fs.statSync(path).mtimeMs }));
    }
    if (seen > MAX_ENTRIES) break;
  }
  return found.sort((a, b) => b.time - a.time).map(({ path }) => path);
}

export function findOnPath(name: string): string | undefined {
  const file = process.platform === 'win32' ? `${name}.exe` : name;
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders
    .map((folder) => join(folder, file))
    .find((path) => attempt(() => fs.statSync(path).isFile()));
}
