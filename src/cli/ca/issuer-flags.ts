// What `init` and `rotate` both say of a new issuing CA.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { errorWith, hasCode } from '../../base/errors.js';
import { DEFAULT_LIMITS } from '../../base/limits.js';
import type { ExistingIssuer, NewIssuerOptions } from '../../ca/types.js';
import { read } from '../../input/read.js';
import { KEY_TYPES, type KeyType } from '../../native/issue-declarations.js';
import { Certificate } from '../../x509/certificate.js';
import { readWhole } from '../read-whole.js';
import { OLD_KEY_SECRET, passphraseOf } from './passphrase.js';

type Subtrees = Record<string, string[]>;

export interface IssuerFlags {
  readonly actor?: string;
  readonly keyType?: KeyType;
  readonly permit?: Subtrees;
  readonly exclude?: Subtrees;
  readonly issuerCert?: string;
  readonly issuerKey?: string;
  readonly issuerChain?: string;
  readonly issuerPassphraseFile?: string;
}

function subtree(text: string, earlier: Subtrees = {}): Subtrees {
  const [, given, name] = /^(dns|email|uri|ip):(.+)$/is.exec(text) ?? [];
  if (!given || !name) throw new InvalidArgumentError('It must start with dns:, email:, uri: or ip:.');
  const kind = given.toLowerCase();
  return { ...earlier, [kind]: [...(earlier[kind] ?? []), name] };
}

export function addIssuerFlags(command: Command): Command {
  const existing = new Option('--issuer-cert <file>', 'use this CA certificate instead of making one');
  return command
    .addOption(new Option('--key-type <type>', "of the CA's keys").choices(KEY_TYPES))
    .option('--permit <kind:name>', 'issue only within these, such as dns:example.com; repeatable', subtree)
    .option('--exclude <kind:name>', 'never issue within these, such as ip:10.0.0.0/8; repeatable', subtree)
    .addOption(existing.conflicts(['keyType', 'permit', 'exclude']))
    .option('--issuer-key <file>', 'its private key')
    .option('--issuer-chain <file>', 'the CAs above it, unless it is a root')
    .option(
      `${OLD_KEY_SECRET.flag} <file>`,
      `the passphrase of that key; else ${OLD_KEY_SECRET.variable}, else a prompt`,
    );
}

function isLocked(data: Buffer, source: string): boolean {
  try {
    return read(data, { wanted: ['privateKey'], source, limits: DEFAULT_LIMITS }).some(
      (key) => key.encrypted,
    );
  } catch (error) {
    if (hasCode(error, 'PASSPHRASE_REQUIRED')) return true;
    throw error;
  }
}

async function existingOf(flags: IssuerFlags): Promise<ExistingIssuer | undefined> {
  const { issuerCert, issuerKey, issuerChain, issuerPassphraseFile: file } = flags;
  if ((issuerCert ?? issuerKey ?? issuerChain ?? file) === undefined) return undefined;
  if (issuerCert === undefined || issuerKey === undefined) {
    throw errorWith('INVALID_OPTION', 'An existing CA needs both --issuer-cert and --issuer-key.');
  }
  const data = readWhole(issuerKey);
  const passphrase = isLocked(data, issuerKey) ? await passphraseOf(OLD_KEY_SECRET, { file }) : undefined;
  const certificates = (source: string): Certificate[] =>
    Certificate.allFrom({ data: readWhole(source), passphrase }, { name: source });
  return {
    certificate: certificates(issuerCert),
    key: { data, passphrase },
    chain: issuerChain === undefined ? undefined : certificates(issuerChain),
  };
}

export async function issuerOptionsOf(flags: IssuerFlags): Promise<NewIssuerOptions> {
  const { actor, keyType, permit: permitted, exclude: excluded } = flags;
  const nameConstraints = (permitted ?? excluded) && { permitted, excluded };
  return { actor, keyType, nameConstraints, existing: await existingOf(flags) };
}
