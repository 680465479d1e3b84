// cortex-debug's pyocd type starts `SERVERPATH gdbserver ...`. With node as that path and this folder as the
// working directory, this file runs, and no .cmd shim is needed on Windows.
require('./load.js').openocd(['gdbserver', ...process.argv.slice(2)]);
