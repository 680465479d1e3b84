#!/usr/bin/env node
require('./load.js').openocd(process.argv.slice(2));
