import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** Vitest's global set-up: end-to-end tests run the launchers, which run the bundle. */
export default function build(): void {
  const script = fileURLToPath(new URL('../../esbuild.config.js', import.meta.url));
  execFileSync(process.execPath, [script], { stdio: 'inherit' });
}
