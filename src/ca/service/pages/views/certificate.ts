import { keyName, kindOf } from '../../../../explain/words.js';
import { ExtendedKeyUsage } from '../../../../x509/fields.js';
import type { AuditEntry, CertificateRecord, IssuerInfo } from '../../../types.js';
import { link, PATHS } from '../links.js';
import { auditTable } from './audit.js';
import { chainList, linkOf } from './chain.js';
import { heading, mayChange, type View, type Viewer } from './layout.js';
import { html, type Markup, verbatim } from './markup.js';
import { button, card, facts, instant, isolated, lines, notice } from './parts.js';
import { distance, namesOf, REASONS, statusBadge } from './records.js';

const USAGES: ReadonlyMap<string, string> = new Map([
  [ExtendedKeyUsage.ServerAuth, 'TLS server'],
  [ExtendedKeyUsage.ClientAuth, 'TLS client'],
  [ExtendedKeyUsage.CodeSigning, 'Code signing'],
  [ExtendedKeyUsage.EmailProtection, 'E-mail protection'],
  [ExtendedKeyUsage.TimeStamping, 'Time stamping'],
]);

export interface Dossier {
  readonly record: CertificateRecord;
  readonly issuer: IssuerInfo | undefined;
  /** Undefined for a role that may not read the audit log. */
  readonly history: readonly AuditEntry[] | undefined;
}

function details({ base }: Viewer, record: CertificateRecord, now: Date): Markup {
  const { certificate, subject, serialNumber, family, template, notAfter, recordedAt } = record;
  const names = certificate?.altNames.map(
    (name) => html`${isolated(name.value)} <span class="hint">${kindOf(name)}</span>`,
  );
  const familyLink =
    family && html` in <a href="${link(base, PATHS.certificates, { family })}">${family}</a>`;
  return facts([
    ['Subject', subject && isolated(subject)],
    ['Alternative names', lines(names ?? [])],
    ['Template', [template ?? 'Imported', familyLink]],
    ['Usage', certificate?.extendedKeyUsage?.map((oid) => USAGES.get(oid) ?? oid).join(', ')],
    ['Valid from', certificate && instant(certificate.notBefore)],
    [
      'Valid until',
      html`${instant(notAfter)} <span class="quiet unbroken">(${distance(notAfter, now)})</span>`,
    ],
    ['On record since', instant(recordedAt)],
    ['Key', certificate && keyName(certificate.key)],
    ['Serial number', html`<code>${serialNumber}</code>`],
    ['SHA-256', certificate && html`<code>${certificate.fingerprint256}</code>`],
  ]);
}

export function certificateView(viewer: Viewer, { record, issuer, history }: Dossier, now: Date): View {
  const { base } = viewer;
  const { certificate, serialNumber, status, revokedAt, reason = 'unspecified' } = record;
  const [name = ''] = namesOf(record);
  const actions = html`<div class="actions">
${certificate && button(link(base, PATHS.download(serialNumber)), 'Download PEM', 'primary')}
${mayChange(viewer) && status !== 'revoked' && button(link(base, PATHS.revokeSerial(serialNumber)), 'Revoke…')}
${mayChange(viewer) && status === 'revoked' && reason !== 'keyCompromise' && button(link(base, PATHS.revokeSerial(serialNumber)), 'Report key compromise…')}
</div>`;
  const chain = chainList([
    certificate
      ? linkOf(certificate, true)
      : { name, about: html`Imported from an index, without the certificate itself`, faults: [] },
    ...(issuer ? [linkOf(issuer.certificate, false, issuer.revokedAt ? ['revoked'] : [])] : []),
    ...(issuer?.chain ?? []).map((above) => linkOf(above, false)),
  ]);
  const pem =
    certificate &&
    html`<details class="small"><summary>Show as PEM</summary><pre>${verbatim(certificate.pem)}</pre></details>`;
  return {
    title: name,
    section: 'certificates',
    content: html`${heading([isolated(name), ' ', statusBadge(status)], undefined, actions)}
${revokedAt && notice('bad', html`Revoked at ${instant(revokedAt)}. Reason: ${REASONS[reason]}.`)}
<div class="columns sided">${card('Details', [details(viewer, record, now), pem])}${card('Chain', chain)}</div>
${history && history.length > 0 && card('History', auditTable(viewer, history, false))}`,
  };
}
