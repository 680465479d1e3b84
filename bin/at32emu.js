#!/usr/bin/env node
require('./load.js').at32emu(process.argv.slice(2));
