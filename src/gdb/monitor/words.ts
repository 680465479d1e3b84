import { InputError } from '../../sim/errors.js';
import { printable } from '../../sim/format.js';

/** It bounds the output that one packet can ask for. */
const MAX_COMMANDS = 64;

/**
 * Splits a script into commands and words, as OpenOCD's Tcl does: `;` or a new line ends a command, `#`
 * starts a comment, and braces or quotes group. Nothing is substituted, so Windows paths stay as typed.
 */
export function splitCommands(script: string): string[][] {
  const commands: string[][] = [[]];
  const token = /[^\S\n]+|([;\n])|"([^"]*)"|([^\s;]+)/y;
  for (let at = 0; at < script.length;) {
    const words = commands[commands.length - 1];
    if (script[at] === '#' && words.length === 0) {
      at = script.includes('\n', at) ? script.indexOf('\n', at) : script.length;
    } else if (script[at] === '{') {
      const end = closingBrace(script, at);
      words.push(script.slice(at + 1, end));
      at = end + 1;
    } else {
      token.lastIndex = at;
      const [all, separator, quoted, bare] = token.exec(script) as (string | undefined)[];
      const word = quoted ?? bare;
      if (bare?.startsWith('"')) throw new InputError('a " is not closed');
      if (separator) commands.push([]);
      else if (word !== undefined) words.push(word);
      at += all?.length ?? 1;
    }
  }
  const given = commands.filter((words) => words.length > 0);
  if (given.length > MAX_COMMANDS) throw new InputError(`the limit is ${MAX_COMMANDS} commands at a time`);
  return given;
}

function closingBrace(script: string, start: number): number {
  for (let at = start, depth = 0; at < script.length; at++) {
    if (script[at] === '{') depth++;
    else if (script[at] === '}' && --depth === 0) return at;
  }
  throw new InputError('a { is not closed');
}

/** A whole number in decimal or `0x` hex. */
export function parseNumber(word: string | undefined, what: string, max = 0xffffffff): number {
  if (word === undefined) throw new InputError(`${what} is missing`);
  const value = /^(0x[\da-f]+|\d+)$/i.test(word) ? Number(word) : NaN;
  if (value <= max) return value;
  const limit = max > 0xffff && (max & (max + 1)) === 0 ? `0x${max.toString(16)}` : max;
  throw new InputError(`${what} must be a number from 0 to ${limit}, not "${printable(word)}"`);
}

export function parseChoice<T extends string>(word: string | undefined, choices: readonly T[]): T {
  const choice = choices.find((candidate) => candidate === word?.toLowerCase());
  if (choice !== undefined) return choice;
  const given = word === undefined ? '' : `, not "${printable(word)}"`;
  throw new InputError(`give one of ${choices.join(', ')}${given}`);
}

export function parsePort(word: string | undefined): number {
  return parseNumber(word, 'the port', 0xffff);
}
