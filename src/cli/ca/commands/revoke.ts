import { Option } from 'commander';
import { errorWith } from '../../../base/errors.js';
import type { Grant } from '../../../ca/access/types.js';
import type { CertificateAuthority } from '../../../ca/authority.js';
import { wantedBy } from '../../../ca/status/revoke.js';
import type { Wanted } from '../../../ca/store/revocation.js';
import { meets } from '../../../ca/store/revocation.js';
import { familyIn, readCriteria } from '../../../ca/templates/index.js';
import type { CertificateRecord, RevokeOptions } from '../../../ca/types.js';
import { FINAL_REASONS } from '../../../ca/values/arguments.js';
import { counted } from '../../../explain/words.js';
import type { RevocationReason } from '../../../x509/crl.js';
import { addFieldFlags, type Fields } from '../field-flags.js';
import {
  actorFlag,
  type OpeningFlags,
  passphraseFlag,
  rootKeyFlag,
  rootKeyOf,
  withAuthority,
} from '../opening.js';
import type { Define, Output } from '../output.js';
import { namesOf, recordJson, recordTable } from '../records.js';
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

With a family, --name takes a name of any kind, as "list --name" does. keyCompromise can follow any
other reason. It also revokes the renewals and the certificates with the same key, and ends their grants.

Examples:
  certpath ca revoke ./ca ssl --dns old.example.com --dry-run
  certpath ca revoke ./ca vpn --email alice@example.com --reason affiliationChanged
  certpath ca revoke ./ca vpn --name "Bob Smith"
  certpath ca revoke ./ca --serial 5F3A9C0D... --reason keyCompromise`;

/** Whether any certificate meets the criteria, be it revoked or expired. */
async function isKnown(authority: CertificateAuthority, wanted: Wanted): Promise<boolean> {
  for (const name of wanted.forms?.[0] ?? []) {
    let after: string | undefined;
    do {
      const { items, next } = await authority.search({ family: wanted.family, name, after });
      if (items.some(({ names, template }) => meets(names, template, wanted))) return true;
      after = next;
    } while (after !== undefined);
  }
  return false;
}

function remainingWarning(record: CertificateRecord, family: string | undefined): string {
  const elsewhere =
    record.family === undefined ? 'was imported with no family' : `is in the family ${record.family}`;
  const why = record.family === family ? 'has the name in another field' : elsewhere;
  return `The certificate ${record.serialNumber} (${namesOf(record)}) matches too, but ${why}, so it stays valid. Revoke it with --serial.`;
}

const endedWarning = ({ id, name, role }: Grant): string =>
  `The ${role} grant ${id} (${name}) has ended. What was done with it stands: look for ${id} in "certpath ca audit --all".`;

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
): Promise<[revoked: CertificateRecord[], remaining: CertificateRecord[]]> {
  const repeated = Object.keys(criteria).find((key) => Array.isArray(criteria[key]));
  if (repeated !== undefined) {
    throw errorWith('INVALID_OPTION', `--${repeated} is given twice. Revoke one name at a time.`);
  }
  let remaining: CertificateRecord[] = [];
  const onRemaining = (records: CertificateRecord[]): void => {
    remaining = records;
  };
  const revoked = await authority.revoke(family, criteria as Record<string, string>, {
    ...options,
    onRemaining,
  });
  const wanted = wantedBy(family, readCriteria(familyIn(authority.families, family), criteria));
  // A misspelt name must not look like a name that is revoked already.
  if (revoked.length > 0 || (await isKnown(authority, wanted))) return [revoked, remaining];
  const [first, ...others] = remaining;
  const left = first ? ` ${remainingWarning(first, family)}` : '';
  const more = others.length > 0 ? ` "certpath ca list --name" shows ${others.length} more.` : '';
  throw errorWith(
    'NOT_FOUND',
    `No certificate of the family ${family} matches, so nothing was revoked.${left}${more}`,
  );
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
      const inForce = async (): Promise<Grant[]> =>
        reason === 'keyCompromise'
          ? (await authority.grants()).filter(({ status }) => status === 'valid')
          : [];
      const before = await inForce();
      const [revoked, remaining = []] =
        family === undefined
          ? [await authority.revokeSerial(serial ?? '', options)]
          : await revokeByName(authority, family, criteria, options);
      const after = new Set((await inForce()).map(({ id }) => id));
      const ended = before.filter(({ id }) => !after.has(id));
      output.warn([
        ...ended.map(endedWarning),
        ...remaining.map((record) => remainingWarning(record, family)),
      ]);
      const heading = `${dryRun ? 'Would revoke' : 'Revoked'} ${counted(revoked.length, 'certificate')}`;
      output.result(
        {
          dryRun,
          revoked: revoked.map(recordJson),
          ...(remaining.length > 0 && { remaining: remaining.map(recordJson) }),
          ...(ended.length > 0 && { endedGrants: ended.map(({ id }) => id) }),
        },
        revoked.length > 0
          ? [heading, ...recordTable(revoked)]
          : ['Nothing to do: it is revoked or expired already.'],
      );
    });
  });
};
