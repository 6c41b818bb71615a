import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type CertpathError, errorWith } from '../../../base/errors.js';
import { CertificateAuthority } from '../../../ca/authority.js';
import { CONFIGURATION_FILE } from '../../../ca/folder/layout.js';
import { checkTarget, moveToPostgres } from '../../../ca/folder/move.js';
import { addIssuerFlags, type IssuerFlags, issuerOptionsOf } from '../issuer-flags.js';
import { actorFlag, DATABASE_VARIABLE, databaseOf, type OpeningFlags, passphraseFlag } from '../opening.js';
import type { Define } from '../output.js';
import { CA_SECRET, passphraseOf } from '../passphrase.js';
import { day } from '../records.js';

interface Flags extends IssuerFlags, OpeningFlags {
  readonly name?: string;
  readonly publicUrl?: string;
}

const EXAMPLES = `
The keys are P-256 by default. They are encrypted with the passphrase, and nothing can recover it.

Examples:
  certpath ca init ./ca
  certpath ca init ./ca --name Example --permit dns:example.com --public-url http://ca.example.com
  certpath ca init ./ca --issuer-cert pki/ca.crt --issuer-key pki/private/ca.key`;

const offlineAdvice = (dir: string, keyFile: string): string[] => [
  '',
  "Move the root's key offline. Issuing and revoking do not need it.",
  `  1. Copy ${keyFile} to two drives that you keep locked away.`,
  '  2. Delete it from this machine.',
  `  3. Bring it back with --root-key FILE, only to rotate the issuing CA or to renew the root's CRL.`,
  `     "certpath ca show ${dir}" says when those are due.`,
];

async function moveNew(dir: string, url: string): Promise<string> {
  const { database } = await moveToPostgres(dir, url).catch((cause: CertpathError) => {
    const message = `The CA was made in ${dir}, and "certpath ca move" must still bring it to the database. ${cause.message}`;
    throw errorWith(cause.code, message, { cause });
  });
  return database;
}

export const define: Define = (command, output) => {
  command
    .option('--name <name>', "the start of the CAs' names")
    .option('--public-url <url>', 'where CRLs and OCSP will be served; it goes into the certificates');
  addIssuerFlags(command)
    .addOption(passphraseFlag())
    .addOption(actorFlag())
    .addHelpText('after', EXAMPLES)
    .action(async (dir: string, flags: Flags) => {
      // The authority refuses this too, but only after the passphrase has been typed twice.
      if (existsSync(join(dir, CONFIGURATION_FILE))) {
        throw errorWith('CA_EXISTS', `${dir} holds a CA already, and one is never overwritten.`);
      }
      const url = databaseOf(flags);
      if (url !== undefined) await checkTarget(url);
      const { root, issuer, rootFile, rootKeyFile } = await CertificateAuthority.init(dir, {
        ...(await issuerOptionsOf(flags)),
        name: flags.name,
        publicUrl: flags.publicUrl,
        passphrase: await passphraseOf(CA_SECRET, { file: flags.passphraseFile, twice: true }),
      });
      const database = url === undefined ? undefined : await moveNew(dir, url);
      output.result({ root, issuer, rootFile, rootKeyFile, database }, [
        `Made a CA in ${dir}`,
        ...(database === undefined
          ? []
          : [`Its records are in ${database}. Give every command --database or ${DATABASE_VARIABLE}.`]),
        ['  Root', `${root.subject}, until ${day(root.notAfter)}`],
        ['  Its SHA-256', root.fingerprint256],
        ['  Issuing CA', `${issuer.subject}, until ${day(issuer.notAfter)}`],
        '',
        `Give ${rootFile} to everything that should trust it. Then issue a certificate:`,
        `  certpath ca issue ${dir} SSLServer --dns www.example.com`,
        ...(rootKeyFile === undefined ? [] : offlineAdvice(dir, rootKeyFile)),
      ]);
    });
};
