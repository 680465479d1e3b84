// cortex-debug's pyocd type starts `SERVERPATH gdbserver ...`. With node as that path and this folder as the
// working directory, this file runs, and no .cmd shim is needed on Windows.
import { main } from '../dist/lib/openocd.js';

await main(['gdbserver', ...process.argv.slice(2)]);
