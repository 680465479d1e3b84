import { fileURLToPath } from 'node:url';

export const LAUNCHER = fileURLToPath(new URL('../../bin/at32emu.js', import.meta.url));
/** What the server logs once it listens, with the port. */
export const LISTENING = /Listening for GDB on \S+:(\d+)\D/;
