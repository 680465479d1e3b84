import * as jsonc from 'jsonc-parser';
import { InputError } from '../sim/errors.js';

export type Configuration = { readonly name: string } & Readonly<Record<string, unknown>>;

const EMPTY = '{\n    "version": "0.2.0",\n    "configurations": []\n}\n';

/**
 * Adds a configuration to the text of a launch.json, and leaves the rest as it is, comments included. If one
 * of that name is there already it is the user's now, and only the properties in `overwrite` are set.
 */
export function addConfiguration(
  original: string,
  added: Configuration,
  overwrite: readonly string[],
): string {
  let text =
    jsonc.stripComments(original).trim() === '' ? `${original.trim()}\n${EMPTY}`.trimStart() : original;
  const errors: jsonc.ParseError[] = [];
  const root = jsonc.parseTree(text, errors, { allowTrailingComma: true });
  if (errors.length > 0) {
    const cause = jsonc.printParseErrorCode(errors[0].error).replace(/\B[A-Z]/g, ' $&');
    throw new InputError(
      `line ${text.slice(0, errors[0].offset).split('\n').length}: ${cause.toLowerCase()}`,
    );
  }
  const list = root?.type === 'object' ? jsonc.findNodeAtLocation(root, ['configurations']) : root;
  if (root?.type !== 'object' || (list && list.type !== 'array')) {
    throw new InputError('it must be an object with a "configurations" list');
  }
  const indent = /^([ \t]+)"/m.exec(text)?.[1] ?? '    ';
  const formattingOptions = {
    insertSpaces: indent[0] === ' ',
    tabSize: indent[0] === ' ' ? indent.length : 4,
  };
  const set = (path: jsonc.JSONPath, value: unknown): void => {
    text = jsonc.applyEdits(
      text,
      jsonc.modify(text, ['configurations', ...path], value, { formattingOptions }),
    );
  };
  const index =
    list?.children?.findIndex((each) => jsonc.findNodeAtLocation(each, ['name'])?.value === added.name) ?? -1;
  if (index >= 0) for (const key of overwrite) set([index, key], added[key]);
  else if (!list?.children?.length) set(list ? [0] : [], list ? added : [added]);
  else
    text = append(
      text,
      list.children[list.children.length - 1],
      list,
      JSON.stringify(added, null, indent),
      indent,
    );
  return text;
}

/** `jsonc.modify` would reformat the last entry's line, and move a comment that follows it to the new entry. */
function append(text: string, last: jsonc.Node, list: jsonc.Node, entry: string, indent: string): string {
  const end = last.offset + last.length;
  const between = text.slice(end, list.offset + list.length - 1);
  const comma = jsonc.stripComments(between).includes(',') ? '' : ',';
  const lines = `\n${entry}`.replaceAll('\n', `\n${indent}${indent}`);
  const kept = between.trimEnd();
  return text.slice(0, end) + comma + kept + lines + text.slice(end + kept.length);
}
