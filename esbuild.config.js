// Bundles the sources into dist/lib. A few large files start faster than many small ones, and what is
// imported with import() stays in a file of its own until it is needed.
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const root = fileURLToPath(new URL('.', import.meta.url));
// As deep as src/cli, so that paths from a module to the package's other files hold in both.
const outdir = join(root, 'dist', 'lib');

const { outputFiles } = buildSync({
  absWorkingDir: root,
  entryPoints: { index: 'src/index.ts', main: 'src/cli/main.ts', openocd: 'src/cli/openocd.ts' },
  outdir,
  bundle: true,
  splitting: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  target: 'node20',
  write: false,
});

// Tests may be running the last build, so files are replaced whole, and only when they differ.
mkdirSync(outdir, { recursive: true });
for (const { path, text } of outputFiles) {
  if (existsSync(path) && readFileSync(path, 'utf8') === text) continue;
  writeFileSync(`${path}.${process.pid}`, text);
  renameSync(`${path}.${process.pid}`, path);
}
for (const path of readdirSync(outdir).map((name) => join(outdir, name))) {
  if (path.endsWith('.js') && !outputFiles.some((file) => file.path === path)) rmSync(path, { force: true });
}
