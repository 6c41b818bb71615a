import { Command, CommanderError } from 'commander';
import { CertpathError, errorWith } from '../../base/errors.js';
import { choice } from '../../base/options.js';
import { complain, type Terminal, writeJson } from '../terminal.js';
import { type Define, Output } from './output.js';

const grantCommand = async (
  name: keyof typeof import('./commands/grants.js'),
): Promise<{ define: Define }> => ({
  define: (await import('./commands/grants.js'))[name],
});

const COMMANDS = {
  init: ['make a root and an issuing CA in a new folder', () => import('./commands/init.js')],
  templates: ['list the templates and their fields', () => import('./commands/templates.js')],
  issue: ['issue certificates with new keys, one or a batch', () => import('./commands/issue.js')],
  sign: ['issue a certificate for the key in a CSR', () => import('./commands/sign.js')],
  renew: ['issue a certificate again, with the same fields', () => import('./commands/renew.js')],
  revoke: ['revoke by name or by serial number', () => import('./commands/revoke.js')],
  list: ['search the certificates', () => import('./commands/list.js')],
  show: ['show one certificate, or the CA itself', () => import('./commands/show.js')],
  crl: ['write a current CRL', () => import('./commands/crl.js')],
  audit: ['show who did what', () => import('./commands/audit.js')],
  rotate: ['bring in a new issuing CA', () => import('./commands/rotate.js')],
  import: ['import an openssl ca or easy-rsa database', () => import('./commands/import.js')],
  move: ['move the records to PostgreSQL, for replicas', () => import('./commands/move.js')],
  backup: ['copy the CA, while it runs', () => import('./commands/backup.js')],
  serve: ['put the CA on the network', () => import('./commands/serve.js')],
  'token create': ['make a bearer token for the service', () => grantCommand('createToken')],
  'token list': ['list the tokens', () => grantCommand('listTokens')],
  'token revoke': ['end a token, and its browser sessions', () => grantCommand('revoke')],
  'grant create': ['let a client certificate use the service', () => grantCommand('createGrant')],
  'grant list': ["list the client certificates' grants", () => grantCommand('listGrants')],
  'grant revoke': ["end a client certificate's grant", () => grantCommand('revoke')],
} satisfies Record<string, [summary: string, load: () => Promise<{ define: Define }>]>;

const NAMES = Object.keys(COMMANDS) as (keyof typeof COMMANDS)[];

const USAGE = `Usage: certpath ca COMMAND DIR [flags]

${NAMES.map((name) => `  ${name.padEnd(14)}${COMMANDS[name][0]}`).join('\n')}

DIR is the CA's folder. "certpath ca COMMAND --help" has a command's flags and examples.
`;

/** Before the parser, which would repeat the value in its error or take it for a template's field. */
function refuseSecrets(args: readonly string[]): void {
  if (!args.some((word) => /^--?([a-z\d]+-)?pass(phrase|word|in|out)?(=|$)/.test(word))) return;
  throw errorWith(
    'UNKNOWN_OPTION',
    'A passphrase is never an argument, which other users can see. Set CERTPATH_CA_PASSPHRASE, use --passphrase-file, or type it when asked.',
  );
}

/** The flag for each option of the library, or of one command's call. */
const FLAG_FOR: Readonly<Record<string, string>> = {
  database: '--database or CERTPATH_CA_DATABASE',
  rootKey: '--root-key',
  'existing.certificate': '--issuer-cert',
  'existing.key': '--issuer-key',
  'existing.chain': '--issuer-chain',
  families: '--family',
  names: '--allow',
  'serve names': '--name',
};

/** An option's last mention is taken, because a path or a subject before it may have the same word. */
function inFlags(message: string, options: readonly string[], command: string): string {
  return options.reduce((text, option) => {
    const flag = FLAG_FOR[`${command} ${option}`] ?? FLAG_FOR[option];
    const at = text.lastIndexOf(option);
    return flag && at >= 0 ? text.slice(0, at) + flag + text.slice(at + option.length) : text;
  }, message);
}

/** A database's URL may be repeated as a misspelt flag or a misplaced argument. */
const withoutPassword = (message: string): string =>
  message
    .replace(/(postgres(?:ql)?:\/+[^:@\s]*:)\S*@/g, '$1***@')
    .replace(/([?&]password=)[^&\s']*/g, '$1***');

async function runCommand(given: string, args: readonly string[], terminal: Terminal): Promise<void> {
  const name = choice('ca command', given, NAMES);
  refuseSecrets(args);
  const [summary, load] = COMMANDS[name];
  const command = new Command(`certpath ca ${name}`)
    .description(`${summary.charAt(0).toUpperCase()}${summary.slice(1)}.`)
    .argument('<dir>', "the CA's folder")
    .option('--database <url>', "the CA's PostgreSQL database, if it has one; else CERTPATH_CA_DATABASE")
    .option('--json', 'print one JSON document instead')
    .helpOption('-h, --help', 'print this summary')
    .exitOverride()
    .configureOutput({ writeOut: (text) => terminal.stdout.write(text), outputError() {} });
  (await load()).define(command, new Output(terminal, () => command.opts().json === true), args);
  try {
    await command.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode === 0) return;
    const words = error.message.replace(/^error: /, '').replace('\n', ' ');
    throw errorWith('INVALID_OPTION', `${words.replace(/\.$/, '')}. See "certpath ca ${name} --help".`);
  }
}

/** Some commands have two words. */
function splitCommand(args: readonly string[]): string[] {
  const words = args.map((word) => (word === '-help' ? '--help' : word));
  const [first, second, ...rest] = words;
  if (!NAMES.some((name) => name.startsWith(`${first} `))) return words;
  if (second === undefined) return [];
  return /^(-h|--help)$/.test(second) ? ['help'] : [`${first} ${second}`, ...rest];
}

export async function run(args: readonly string[], terminal: Terminal): Promise<number> {
  const [name, ...rest] = splitCommand(args);
  if (name === undefined) {
    terminal.stderr.write(USAGE);
    return 1;
  }
  if (/^(help|-h|--help)$/.test(name)) {
    if (rest[0] !== undefined) return run([...rest, '--help'], terminal);
    terminal.stdout.write(USAGE);
    return 0;
  }
  try {
    await runCommand(name, rest, terminal);
    return 0;
  } catch (error) {
    if (!(error instanceof CertpathError)) throw error;
    const { code, index, field } = error as CertpathError & { index?: number; field?: string };
    const message = withoutPassword(error.message);
    if (rest.includes('--json')) writeJson(terminal.stdout, { error: { code, message, index, field } });
    complain(terminal, inFlags(message, error.options ?? [], name));
    return 1;
  }
}
