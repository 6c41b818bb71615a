import { CertpathError } from '../../base/errors.js';
import { DEFAULT_LIMITS } from '../../base/limits.js';
import { shownName } from '../../input/file.js';
import { read } from '../../input/read.js';
import { parseArguments } from '../arguments.js';
import { type FlagTable, helpText } from '../flag-table.js';
import { PASSIN } from '../passin.js';
import { readWhole } from '../read-whole.js';
import { styleFor } from '../screen.js';
import { complain, type Terminal, writeJson } from '../terminal.js';
import { type Summary, summaryOf } from './summaries.js';
import { textOf } from './text.js';

interface Options {
  json?: boolean;
  passphrase?: string;
}

const FLAGS: FlagTable<Options> = {
  'Input and output': [
    { name: 'json', help: 'print one JSON document instead', apply: (options) => (options.json = true) },
    PASSIN,
  ],
};

const WANTED = ['certificate', 'crl', 'request', 'privateKey', 'publicKey'] as const;

interface Result {
  readonly file: string;
  readonly items: readonly Summary[];
  readonly inputError?: { readonly code: string; readonly message: string };
}

function inspect(file: string | undefined, passphrase: string | undefined): Result {
  try {
    const reading = { wanted: WANTED, source: file ?? 'standard input', limits: DEFAULT_LIMITS, passphrase };
    return { file: file ?? 'stdin', items: read(readWhole(file ?? 0), reading).map(summaryOf) };
  } catch (error) {
    if (!(error instanceof CertpathError)) throw error;
    return {
      file: shownName(file ?? 'stdin'),
      items: [],
      inputError: { code: error.code, message: error.message },
    };
  }
}

/** 0 when every file could be read, and 2 when one could not. */
export function run(args: readonly string[], terminal: Terminal): number {
  const options: Options = {};
  const files = parseArguments(FLAGS, args, options);
  if (files === 'help') {
    terminal.stderr.write(helpText('certpath inspect [flags] [FILE...]', FLAGS));
    return 0;
  }
  const { json, passphrase = process.env.CERTPATH_PASSPHRASE } = options;
  const results = (files.length > 0 ? files : [undefined]).map((file) => inspect(file, passphrase));
  const ok = results.every(({ inputError }) => inputError === undefined);
  if (json) {
    writeJson(terminal.stdout, { ok, results });
  } else {
    const summaries = results.flatMap(({ items }) => items);
    const style = styleFor(terminal.stdout);
    terminal.stdout.write(summaries.map((summary) => textOf(summary, summaries, style)).join('\n'));
    for (const { inputError } of results) if (inputError) complain(terminal, inputError.message);
  }
  return ok ? 0 : 2;
}
