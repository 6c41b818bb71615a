import { Option } from 'commander';
import { errorWith } from '../../../base/errors.js';
import { FINAL_REASONS } from '../../../ca/arguments.js';
import type { CertificateAuthority } from '../../../ca/authority.js';
import { hasAllNames } from '../../../ca/store/ranges.js';
import { familyIn, readCriteria } from '../../../ca/templates/index.js';
import type { CertificateRecord, RevokeOptions, SearchOptions } from '../../../ca/types.js';
import { counted } from '../../../explain/words.js';
import type { RevocationReason } from '../../../x509/crl.js';
import type { Define } from '../command.js';
import { addFieldFlags, type Fields } from '../field-flags.js';
import {
  actorFlag,
  type OpeningFlags,
  passphraseFlag,
  rootKeyFlag,
  rootKeyOf,
  withAuthority,
} from '../opening.js';
import type { Output } from '../output.js';
import { recordJson, recordTable } from '../records.js';
import { single } from '../values.js';

interface Flags extends OpeningFlags {
  readonly serial?: string;
  readonly issuingCa?: string;
  readonly reason?: RevocationReason;
  readonly dryRun?: boolean;
}

const EXAMPLES = `
A revocation is final, and doing it twice is harmless. If you publish CRLs as files, run
"certpath ca crl" afterwards.

Examples:
  certpath ca revoke ./ca ssl --dns old.example.com --dry-run
  certpath ca revoke ./ca vpn --email alice@example.com --reason affiliationChanged
  certpath ca revoke ./ca --serial 5F3A9C0D... --reason keyCompromise`;

/** The records that have all of the names. */
async function* bearing(
  authority: CertificateAuthority,
  wanted: CertificateRecord['names'],
  filter: SearchOptions,
): AsyncGenerator<CertificateRecord> {
  let after: string | undefined;
  do {
    const { items, next } = await authority.search({ ...filter, name: wanted[0]?.[1], after });
    yield* items.filter(({ names }) => hasAllNames(names, wanted));
    after = next;
  } while (after !== undefined);
}

async function reportIssuer(authority: CertificateAuthority, id: string, output: Output): Promise<void> {
  const issuers = await authority.issuers();
  const revoked = issuers.find((issuer) => issuer.id === id);
  const parent = revoked?.chain[0];
  const listed = issuers.some(({ certificate, chain }) => chain.length === 0 && parent?.equals(certificate));
  output.result({ revokedIssuer: id, onRootCrl: listed }, [
    listed ? `Issuing CA ${id} is on the root's CRL.` : `The certificates of issuing CA ${id} are revoked.`,
  ]);
  if (listed) return;
  output.warn([
    `Its own certificate is still trusted. Have ${parent?.subject} revoke the serial number ${revoked?.certificate.serialNumber}.`,
  ]);
}

async function revokeByName(
  authority: CertificateAuthority,
  family: string,
  criteria: Fields,
  options: RevokeOptions,
  output: Output,
): Promise<readonly CertificateRecord[]> {
  const repeated = Object.keys(criteria).find((key) => Array.isArray(criteria[key]));
  if (repeated !== undefined) {
    throw errorWith('INVALID_OPTION', `--${repeated} is given twice. Revoke one name at a time.`);
  }
  const revoked = await authority.revoke(family, criteria as Record<string, string>, options);
  const names = readCriteria(familyIn(authority.families, family), criteria);
  const missed: string[] = [];
  for await (const record of bearing(authority, names, { status: 'valid' })) {
    if (record.family !== undefined) continue;
    missed.push(
      `The certificate ${record.serialNumber} matches too, but was imported with no family, so it stays valid. Revoke it with --serial.`,
    );
  }
  output.warn(missed);
  // A misspelt name must not look like a name that is revoked already.
  if (revoked.length > 0 || !(await bearing(authority, names, { family }).next()).done) return revoked;
  throw errorWith('NOT_FOUND', `No certificate of the family ${family} matches, so nothing was revoked.`);
}

export const define: Define = (command, output, args) => {
  command
    .argument('[family]', 'such as ssl, with its revocation keys as flags: --dns, --role, --email')
    .option('--serial <hex>', 'revoke this one certificate instead', single)
    .addOption(
      new Option('--issuing-ca <id>', "put an earlier issuing CA on the root's CRL instead")
        .argParser(single)
        .conflicts('dryRun'),
    )
    .addOption(new Option('--reason <reason>', 'for the CRL').choices(FINAL_REASONS))
    .option('--dry-run', 'only show what would be revoked')
    .addOption(rootKeyFlag())
    .addOption(passphraseFlag())
    .addOption(actorFlag());
  const criteria = addFieldFlags(command, args);
  command.addHelpText('after', EXAMPLES).action((dir: string, family: string | undefined, flags: Flags) => {
    const { serial, issuingCa, reason, actor, dryRun = false } = flags;
    const ways = [family, serial, issuingCa].filter((way) => way !== undefined);
    if (ways.length !== 1 || (family === undefined && Object.keys(criteria).length > 0)) {
      throw errorWith(
        'INVALID_OPTION',
        'Name one thing to revoke: a family with a key, such as "ssl --dns old.example.com", or --serial, or --issuing-ca.',
      );
    }
    return withAuthority(dir, flags, async (authority) => {
      if (issuingCa !== undefined) {
        await authority.revokeIssuer(issuingCa, { reason, actor, rootKey: rootKeyOf(flags) });
        return reportIssuer(authority, issuingCa, output);
      }
      const options = { reason, actor, dryRun };
      const revoked = await (family === undefined
        ? authority.revokeSerial(serial ?? '', options)
        : revokeByName(authority, family, criteria, options, output));
      const heading = `${dryRun ? 'Would revoke' : 'Revoked'} ${counted(revoked.length, 'certificate')}`;
      output.result(
        { dryRun, revoked: revoked.map(recordJson) },
        revoked.length > 0
          ? [heading, ...recordTable(revoked)]
          : ['Nothing to do: it is revoked or expired already.'],
      );
    });
  });
};
