import { randomUUID } from 'node:crypto';
import { existsSync, realpathSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { Option } from 'commander';
import { errorWith, InputError } from '../../../base/errors.js';
import type { CertificateAuthority } from '../../../ca/authority.js';
import { syncFolder, writeNewFile } from '../../../ca/folder/durable.js';
import { ROOT_ID } from '../../../ca/folder/layout.js';
import type { CrlBundle } from '../../../ca/status/crls.js';
import type { IssuerInfo } from '../../../ca/types.js';
import { counted } from '../../../explain/words.js';
import { onFile, readFile } from '../../../input/file.js';
import { Crl } from '../../../x509/crl.js';
import { cannotWrite } from '../delivery/write-failure.js';
import {
  actorFlag,
  type OpeningFlags,
  passphraseFlag,
  rootKeyFlag,
  rootKeyOf,
  withAuthority,
} from '../opening.js';
import type { Define } from '../output.js';
import { moment } from '../records.js';
import { single } from '../values.js';

interface Flags extends OpeningFlags {
  readonly issuer?: string;
  readonly der?: boolean;
  readonly out?: string;
  readonly renew?: boolean;
}

const EXAMPLES = `
It gives the CRL of every CA that has not expired, the current one first. A new CRL is signed if
there has been a revocation, or if the last one is past half of its life; if that cannot be done,
the exit code is 1. Run this after revoking, and daily from a timer.

Examples:
  certpath ca crl ./ca --out /etc/nginx/crls.pem
  certpath ca crl ./ca --issuer root --renew --root-key /media/usb/root.key --out root.crl`;

/** The CRLs in a file that is to be replaced. */
function crlsIn(path: string): Crl[] {
  if (!existsSync(path)) return [];
  try {
    const content = onFile(path, (fs) => fs.statSync(path)).isFile() ? readFile(path) : undefined;
    if (content && !/-----BEGIN (?!X509 CRL-)/.test(content.toString('latin1')))
      return content.length > 0 ? Crl.allFrom(content) : [];
  } catch (error) {
    if (!(error instanceof InputError) || error.code === 'UNREADABLE_FILE') throw error;
  }
  throw errorWith('UNWRITABLE_FILE', `${path} holds something other than CRLs, so it is not replaced.`);
}

/** In one step, so that a server never reads half of it. */
async function replace(given: string, content: string | Buffer): Promise<void> {
  const replaces = existsSync(given) ? realpathSync(given) : undefined;
  const path = replaces ?? given;
  const draft = `${path}.${randomUUID()}.tmp`;
  try {
    await writeNewFile(draft, content, { mode: 0o644, replaces });
    await rename(draft, path);
    await syncFolder(dirname(path));
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw cannotWrite(given, error);
  }
}

function isFrom(crl: Crl, { certificate: { subject, subjectKeyId } }: IssuerInfo): boolean {
  return (
    crl.issuer === subject && (!crl.authorityKeyId || !subjectKeyId || crl.authorityKeyId === subjectKeyId)
  );
}

/** A serial number that `old` lists and `next` does not, of a certificate that is not known to have expired. */
async function lostSerial(
  authority: CertificateAuthority,
  old: Crl,
  next?: Crl,
): Promise<string | undefined> {
  if (next?.der.equals(old.der)) return undefined;
  const listed = new Set(Array.from(next?.entries() ?? [], ({ serialNumber }) => serialNumber));
  for (const { serialNumber } of old.entries()) {
    if (listed.has(serialNumber)) continue;
    const record = await authority.get(serialNumber);
    if (!record || record.notAfter > new Date()) return serialNumber;
  }
  return undefined;
}

/** Replacing a file must lose no revocation in silence. Gives the file's own CRLs that stay, and those that go. */
async function compare(
  authority: CertificateAuthority,
  file: string,
  { crls, problems }: CrlBundle,
  { der, issuer: chosen }: Flags,
): Promise<{ kept: Crl[]; dropped: Crl[] }> {
  const issuers = await authority.issuers();
  const kept: Crl[] = [];
  const dropped: Crl[] = [];
  for (const old of crlsIn(file)) {
    const issuer = issuers.find((each) => isFrom(old, each));
    const next = issuer && crls.find((crl) => isFrom(crl, issuer));
    if (!next) (problems.some((problem) => problem.issuer === issuer?.id) ? kept : dropped).push(old);
    const lost =
      issuer && (next || (der && chosen === undefined)) && (await lostSerial(authority, old, next));
    if (!lost) continue;
    const remedy = next
      ? 'Import or revoke it again, or delete the file.'
      : `DER holds one CRL: add --issuer ${issuer.id} and write a file for each issuer, or use PEM.`;
    throw errorWith(
      'UNWRITABLE_FILE',
      `${file} lists ${lost} as revoked by ${old.issuer}, and the new CRL does not, so it is not replaced. ${remedy}`,
    );
  }
  return { kept, dropped };
}

/** The root's CRL is not among them: it never was what DER gave. */
const leftOutOfDer = (issuers: readonly IssuerInfo[]): string[] =>
  issuers
    .filter(({ id, current, certificate }) => !current && id !== ROOT_ID && certificate.notAfter > new Date())
    .map(
      ({ id, certificate }) =>
        `DER holds one CRL, so this does not cover ${certificate.subject}. Publish --issuer ${id} too, or use PEM.`,
    );

export const define: Define = (command, output) => {
  command
    .option('--issuer <id>', 'only the CRL of "root", or of the issuing CA with this number', single)
    .addOption(new Option('--all', "every CA's CRL, which is the default").conflicts(['issuer', 'der']))
    .option('--der', "DER instead of PEM; it holds one CRL, by default the current issuing CA's")
    .option('--out <file>', 'replace this file of CRLs, instead of printing')
    .option('--renew', 'sign a new one even if the last is still good')
    .addOption(rootKeyFlag())
    .addOption(passphraseFlag())
    .addOption(actorFlag())
    .addHelpText('after', EXAMPLES)
    .action((dir: string, flags: Flags) => {
      const { der, renew, actor } = flags;
      const out = flags.out === '-' ? undefined : flags.out;
      if (der && out === undefined && (output.json || output.stdout.isTTY)) {
        throw errorWith('INVALID_OPTION', 'DER is not text. Add --out FILE.');
      }
      const rootKey = rootKeyOf(flags);
      return withAuthority(dir, flags, async (authority) => {
        const issuer = flags.issuer ?? (der ? (await authority.issuers()).at(-1)?.id : undefined);
        // What can be published is, before a failure is reported: one lost key must not hold back other revocations.
        const bundle = await authority.crls({ issuer, renew, actor, rootKey, allowIncomplete: true });
        const { kept = [], dropped = [] } =
          out === undefined ? {} : await compare(authority, out, bundle, flags);
        const crls = [...bundle.crls, ...kept];
        const content = der ? Buffer.concat(crls.map((crl) => crl.der)) : crls.map(({ pem }) => pem).join('');
        if (out !== undefined && crls.length > 0) await replace(out, content);
        if (out === undefined && !output.json) output.stdout.write(content);

        const { problems } = bundle;
        const issuers = await authority.issuers();
        const failure = ['incomplete', 'overdue'].flatMap((worst) =>
          problems.filter(({ severity }) => severity === worst),
        )[0];
        const warnings = [
          ...problems.filter((problem) => problem !== failure).map(({ message }) => message),
          ...issuers.flatMap(({ id, warnings }) =>
            problems.some((each) => each.issuer === id) ? [] : warnings,
          ),
          ...(der && flags.issuer === undefined ? leftOutOfDer(issuers) : []),
          ...(crls.length > 0 ? dropped : []).map((crl) => `${out} no longer has a CRL of ${crl.issuer}.`),
        ];
        output.warn(warnings);
        if (failure) {
          const written =
            out !== undefined && crls.length > 0 ? ` ${out} now has the latest CRLs that there are.` : '';
          throw errorWith(failure.code, failure.message + written, { options: ['rootKey'] });
        }
        if (out === undefined && !output.json) return;
        const summaries = crls.map((crl) => ({
          ...crl.toJSON(),
          pem: out === undefined ? crl.pem : undefined,
        }));
        const rows = crls.map(({ issuer, number, size, nextUpdate }) => [
          `  ${issuer}`,
          `number ${number}`,
          counted(size, 'revocation'),
          nextUpdate ? `good until ${moment(nextUpdate)}` : '',
        ]);
        output.result({ file: out, crls: summaries, warnings }, [`Wrote ${out}`, ...rows]);
      });
    });
};
