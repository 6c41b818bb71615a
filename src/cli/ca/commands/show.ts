import { Option } from 'commander';
import { errorWith } from '../../../base/errors.js';
import { ROOT_ID } from '../../../ca/folder/layout.js';
import type { CertificateRecord, IssuerInfo } from '../../../ca/types.js';
import { withAuthority } from '../opening.js';
import type { Define, Line } from '../output.js';
import { issuerJson, moment, namesOf, recordJson, recordWith } from '../records.js';

const EXAMPLES = `
Examples:
  certpath ca show ./ca                      the root and the issuing CAs, and what is due
  certpath ca show ./ca 5F3A9C0D... --pem    a certificate again, with its issuing CA`;

function labelled(values: Readonly<Record<string, string | undefined>>): Line[] {
  return Object.entries(values).flatMap(([label, value]) => (value ? [[`  ${label}`, value]] : []));
}

function recordLines(record: CertificateRecord): Line[] {
  const { certificate, revokedAt, reason = 'unspecified' } = record;
  return [
    `Certificate ${record.serialNumber}`,
    ...labelled({
      Status: revokedAt ? `revoked at ${moment(revokedAt)} (${reason})` : record.status,
      Subject: record.subject,
      Names: namesOf(record),
      Family: record.family,
      Template: record.template ?? '(imported)',
      'Issuing CA': record.issuer,
      'Valid from': certificate && moment(certificate.notBefore),
      Expires: moment(record.notAfter),
      'SHA-256': certificate?.fingerprint256,
    }),
  ];
}

function issuerLines(issuer: IssuerInfo): Line[] {
  const { id, certificate, revokedAt, crlNextUpdate } = issuer;
  return [
    id === ROOT_ID ? 'Root' : `Issuing CA ${id}${issuer.current ? ' (current)' : ''}`,
    ...labelled({
      Subject: certificate.subject,
      Expires: moment(certificate.notAfter),
      Revoked: revokedAt && moment(revokedAt),
      'SHA-256': certificate.fingerprint256,
      Key: issuer.keyPresent ? issuer.keyFile : 'not in this folder',
      'CRL lapses': crlNextUpdate && moment(crlNextUpdate),
      'CRL address': issuer.crlUrl,
    }),
  ];
}

export const define: Define = (command, output) => {
  command
    .argument('[serial]', 'in hexadecimal')
    .addOption(new Option('--pem', 'print the certificate and the CAs above it as PEM').conflicts('json'))
    .addHelpText('after', EXAMPLES)
    .action((dir: string, serial: string | undefined, { pem }: { pem?: boolean }) =>
      withAuthority(dir, command.opts(), async (authority) => {
        const issuers = await authority.issuers();
        const record = serial === undefined ? undefined : await recordWith(authority, serial);
        if (pem) {
          if (record && !record.certificate) {
            throw errorWith('NOT_FOUND', `${serial} was imported from an index alone, with no certificate.`);
          }
          const issuer = issuers.find(({ id, current }) => (record ? id === record.issuer : current));
          const cas = issuer ? [issuer.certificate, ...issuer.chain] : [];
          output.stdout.write((record ? [record.certificate, ...cas.slice(0, -1)] : cas).join(''));
        } else if (record) {
          output.result(recordJson(record), recordLines(record));
        } else {
          const { publicUrl } = authority;
          output.result({ publicUrl, issuers: issuers.map(issuerJson) }, issuers.flatMap(issuerLines));
          output.warn(issuers.flatMap(({ warnings }) => warnings));
        }
      }),
    );
};
