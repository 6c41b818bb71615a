import { type FlagTable, parseFlags } from './flag-table.js';

/** Like `parseFlags`, but flags may follow files. Taken for a file's name, `pass:TEXT` would be printed. */
export function parseArguments<State>(
  table: FlagTable<State>,
  args: readonly string[],
  state: State,
): string[] | 'help' {
  const files: string[] = [];
  for (let at = 0; ; ) {
    const rest = parseFlags(table, args.slice(at), state);
    if (rest === 'help') return rest;
    const next = rest.findIndex((word) => word.startsWith('-'));
    const start = args.length - rest.length;
    if (next < 0 || /^--?$/.test(args[start - 1] ?? '')) return files.concat(rest);
    for (const file of rest.slice(0, next)) files.push(file);
    at = start + next;
  }
}
