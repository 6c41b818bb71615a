// Opening the CA, and the flags that go with it.
import { Option } from 'commander';
import { CertificateAuthority } from '../../ca/authority.js';
import { readWhole } from '../read-whole.js';
import { CA_SECRET, passphraseOf } from './passphrase.js';

export interface OpeningFlags {
  readonly passphraseFile?: string;
  readonly database?: string;
  readonly actor?: string;
  readonly rootKey?: string;
}

export const DATABASE_VARIABLE = 'CERTPATH_CA_DATABASE';

export const databaseOf = ({ database }: OpeningFlags): string | undefined =>
  database ?? (process.env[DATABASE_VARIABLE] || undefined);

export const passphraseFlag = (): Option =>
  new Option(
    `${CA_SECRET.flag} <file>`,
    `the CA's passphrase, on the first line; else ${CA_SECRET.variable}, else a prompt`,
  );

export const actorFlag = (): Option =>
  new Option('--actor <name>', 'who the audit log says did it (default: your user name)');

export const rootKeyFlag = (): Option =>
  new Option('--root-key <file>', "the root's key, if it has been moved offline");

export function rootKeyOf({ rootKey }: OpeningFlags): Buffer | undefined {
  return rootKey === undefined ? undefined : readWhole(rootKey);
}

/** The passphrase is asked for only if `work` signs something. */
export async function withAuthority(
  dir: string,
  flags: OpeningFlags & { readonly signal?: AbortSignal },
  work: (authority: CertificateAuthority) => Promise<void>,
): Promise<void> {
  const { passphraseFile: file, signal } = flags;
  let passphrase: Promise<string> | undefined;
  const authority = await CertificateAuthority.open(dir, {
    database: databaseOf(flags),
    passphrase: () => (passphrase ??= passphraseOf(CA_SECRET, { file, signal })),
  });
  try {
    await work(authority);
  } finally {
    await authority.close();
  }
}
