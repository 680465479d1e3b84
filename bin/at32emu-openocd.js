#!/usr/bin/env node
import { main } from '../dist/lib/openocd.js';

await main(process.argv.slice(2));
