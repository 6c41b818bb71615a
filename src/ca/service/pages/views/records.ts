// Certificates on record, as several pages show them.
import { duration, safe } from '../../../../explain/words.js';
import type { Certificate } from '../../../../x509/certificate.js';
import type { RevocationReason } from '../../../../x509/revocation-reasons.js';
import type { CertificateRecord, CertificateStatus } from '../../../types.js';
import { link, PATHS } from '../links.js';
import type { Viewer } from './layout.js';
import { html, type Markup } from './markup.js';
import { badge, day, isolated, type Tone, table } from './parts.js';

export const STATUSES: Readonly<Record<CertificateStatus, readonly [label: string, tone: Tone]>> = {
  valid: ['Valid', 'good'],
  revoked: ['Revoked', 'bad'],
  expired: ['Expired', 'neutral'],
};

export const REASONS: Readonly<Record<RevocationReason, string>> = {
  unspecified: 'Unspecified',
  keyCompromise: 'Key compromise',
  cACompromise: 'CA compromise',
  affiliationChanged: 'Affiliation changed',
  superseded: 'Superseded',
  cessationOfOperation: 'Cessation of operation',
  certificateHold: 'On hold',
  removeFromCRL: 'Removed from the CRL',
  privilegeWithdrawn: 'Privilege withdrawn',
  aACompromise: 'Attribute authority compromise',
};

const OTHER_NAMES = 3;
const LONGEST_NAME = 253;

export const statusBadge = (status: CertificateStatus): Markup =>
  badge(STATUSES[status][1], STATUSES[status][0]);

export const certificateName = ({ commonName, altNames, subject, serialNumber }: Certificate): string =>
  safe(commonName || altNames[0]?.value || subject || serialNumber, LONGEST_NAME);

/** Such as "in 12 days" or "3 hours ago". */
export function distance(date: Date, now: Date): string {
  const seconds = (date.getTime() - now.getTime()) / 1000;
  return seconds < 0 ? `${duration(seconds)} ago` : `in ${duration(seconds)}`;
}

/** The first is what the certificate goes by. A request's fields keep the spelling that `names` gives up. */
export function namesOf({ fields, names, certificate, subject, serialNumber }: CertificateRecord): string[] {
  const asked = Object.values(fields).flat().map(String);
  const all = asked.length > 0 ? asked : names.map(([, value]) => value);
  const first = certificate?.altNames[0]?.value ?? certificate?.commonName ?? all[0];
  return [...new Set([first || subject || serialNumber, ...all])].map((name) => safe(name, LONGEST_NAME));
}

export function recordTable({ base }: Viewer, records: readonly CertificateRecord[]): Markup {
  const rows = records.map((record) => {
    const { serialNumber, status, template, notAfter } = record;
    const [name = '', ...others] = namesOf(record);
    const shown = others.slice(0, OTHER_NAMES).map((other, index) => [index > 0 && ', ', isolated(other)]);
    const more = others.length > OTHER_NAMES && ` and ${others.length - OTHER_NAMES} more`;
    return html`<th scope="row"><a href="${link(base, PATHS.certificate(serialNumber))}">${isolated(name)}</a>
${others.length > 0 && html`<p class="hint">${shown}${more}</p>`}</th>
<td>${statusBadge(status)}</td>
<td>${template ?? 'Imported'}</td>
<td data-label="Until">${day(notAfter)}</td>
<td class="whole quiet"><code>${serialNumber}</code></td>`;
  });
  return table(['Name', 'Status', 'Template', 'Until', 'Serial number'], rows);
}
