import { isIP } from 'node:net';
import { CertpathError, errorWith } from '../../base/errors.js';
import { invalidOption, requiredText } from '../../base/options.js';
import { draw } from '../../explain/drawing.js';
import { explanationOf } from '../../explain/explain.js';
import { ADDRESS_LENGTH, safe } from '../../explain/words.js';
import { shownName } from '../../input/file.js';
import { BYTES } from '../../x509/certificate-input.js';
import { purposeNumber } from '../../x509/purposes.js';
import { parseArguments } from '../arguments.js';
import { type Flag, type FlagTable, helpText } from '../flag-table.js';
import { PASSIN } from '../passin.js';
import { styleFor } from '../screen.js';
import { complain, type Terminal, writeJson } from '../terminal.js';
import { loadTarget } from '../verification/files.js';
import { namesHelp, VERIFICATION_FLAGS } from '../verification/flags.js';
import { newRequest, type Request } from '../verification/request.js';
import { Session } from '../verification/session.js';
import { fetchChain, type Server, serverAt } from './connect.js';
import { examine } from './examine.js';
import { findLeaf, type Presented } from './leaf.js';

const DEFAULT_SECONDS = 10;
const MOST_SECONDS = 3600;
const FIRST_ONLY =
  'The chain needs an intermediate from this file. "certpath verify" and openssl read only its first ' +
  'certificate, so give them the file with -untrusted as well.';

interface Options extends Request {
  json?: boolean;
  server?: Server & { readonly given: string };
  servername?: string;
  seconds?: number;
}

function readTimeout(text: string): number {
  const seconds = Number(text);
  if (seconds > 0 && seconds <= MOST_SECONDS) return seconds;
  throw invalidOption('-timeout', `a number of seconds above 0, and ${MOST_SECONDS} at most`, text);
}

const ignored = <State>(flag: Omit<Flag<State>, 'apply'>): Flag<State> => ({ ...flag, apply() {} });
const AS_IN_VERIFY = 'has no effect; lets a verify command run unchanged';

const FLAGS: FlagTable<Options> = {
  'Input and output': [
    { name: 'json', help: 'print one JSON document instead', apply: (options) => (options.json = true) },
    {
      name: 'connect',
      value: 'HOST:PORT',
      help: 'check the chain that this TLS server sends, for its name and for sslserver',
      apply: (options, given) => (options.server = { ...serverAt(given), given }),
    },
    {
      name: 'servername',
      value: 'NAME',
      help: 'the name to ask the server for (SNI) and to check; by default HOST',
      apply: (options, name) => (options.servername = requiredText('-servername', name)),
    },
    {
      name: 'timeout',
      value: 'SECONDS',
      help: `how long to wait for the handshake; ${DEFAULT_SECONDS} by default`,
      apply: (options, text) => (options.seconds = readTimeout(text)),
    },
    ignored(PASSIN),
    ignored({ name: 'show_chain', help: AS_IN_VERIFY }),
    ignored({ name: 'nameopt', value: 'WORDS', help: AS_IN_VERIFY }),
    ignored({ name: 'verbose', help: AS_IN_VERIFY }),
  ],
  ...VERIFICATION_FLAGS,
};

/** Reads `-passin` alone, so that it applies to the files of the flags before it too. */
const PASSIN_ONLY: FlagTable<{ passphrase?: string }> = {
  all: Object.values(FLAGS)
    .flat()
    .map((flag) => (flag.name === PASSIN.name ? PASSIN : ignored(flag))),
};

interface Source {
  readonly name: string;
  load(): Promise<Presented>;
}

/** Also sets what a TLS client would check, unless the flags say otherwise. */
function serverSource(options: Options, server: Server & { readonly given: string }): Source {
  const { parameters, servername, seconds = DEFAULT_SECONDS } = options;
  const name = (servername ?? server.host).replace(/\.$/, '');
  if (parameters.hosts === undefined && parameters.ip === undefined) {
    if (isIP(name)) parameters.ip = name.replace(/%.*/, '');
    else parameters.hosts = [name];
  }
  if (options.profile === undefined) parameters.purpose ??= purposeNumber('sslserver');
  // RFC 6066 allows no address there.
  const indicated = isIP(name) ? parameters.hosts?.find((host) => !isIP(host)) : name;
  return {
    name: server.given,
    async load() {
      // A client takes the first for the server's own, whatever follows.
      const [target, ...others] = await fetchChain(server, indicated, seconds);
      return { target, others, notes: [] };
    },
  };
}

function sourcesOf(options: Options, files: readonly string[]): Source[] {
  if (options.server) {
    if (files.length > 0) throw errorWith('INVALID_ARGUMENT', 'Give either -connect or files, not both.');
    return [serverSource(options, options.server)];
  }
  if (options.servername !== undefined || options.seconds !== undefined)
    throw errorWith('INVALID_OPTION', '-servername and -timeout need -connect.');
  return (files.length > 0 ? files : [undefined]).map((file) => ({
    name: file ?? 'stdin',
    load: async () => findLeaf(await loadTarget(file, { ...options.fileOptions, whole: true })),
  }));
}

async function explainAll(options: Options, sources: readonly Source[], terminal: Terminal): Promise<number> {
  const session = new Session(options, options.fileOptions.warn);
  const { untrusted, json } = options;
  const results: object[] = [];
  let ok = true;
  for (const { name, load } of sources) {
    try {
      const presented = await load();
      options.untrusted = [...presented.others, ...untrusted];
      const account = await examine(presented.target, options, session);
      const fromFile = account.chain
        .slice(1, account.untrustedCount)
        .some((link) => !untrusted.includes(link[BYTES]));
      const needsFlag = account.ok && fromFile && !options.server;
      const notes = [...presented.notes, ...(needsFlag ? [FIRST_ONLY] : []), ...account.notes];
      const style = { ...styleFor(terminal.stdout), title: safe(name, ADDRESS_LENGTH) };
      if (!json)
        terminal.stdout.write(`${results.length > 0 ? '\n' : ''}${draw({ ...account, notes }, style)}\n`);
      results.push({ file: name, ...explanationOf(account), notes });
      ok &&= account.ok;
    } catch (error) {
      if (!(error instanceof CertpathError)) throw error;
      if (json)
        results.push({
          file: shownName(name),
          ok: false,
          problems: [],
          inputError: { code: error.code, message: error.message },
        });
      else complain(terminal, error.message);
      ok = false;
    }
  }
  if (json) writeJson(terminal.stdout, { ok, results });
  return ok ? 0 : 2;
}

/** The exit codes are those of `certpath verify`. */
export async function run(args: readonly string[], terminal: Terminal): Promise<number> {
  const secret: { passphrase?: string } = {};
  const files = parseArguments(PASSIN_ONLY, args, secret);
  if (files === 'help') {
    terminal.stderr.write(
      helpText('certpath explain [flags] [FILE... | -connect HOST:PORT]', FLAGS) + namesHelp(),
    );
    return 0;
  }
  const options: Options = newRequest({ ...secret, warn: (message) => complain(terminal, message) });
  parseArguments(FLAGS, args, options);
  return explainAll(options, sourcesOf(options, files), terminal);
}
