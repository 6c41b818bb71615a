import { counted } from '../../../../explain/words.js';
import { FINAL_REASONS } from '../../../arguments.js';
import type { Family } from '../../../templates/index.js';
import type { CertificateRecord } from '../../../types.js';
import { link, PATHS } from '../links.js';
import { Controls, type Fault, hidden } from './controls.js';
import { heading, postForm, type View, type Viewer } from './layout.js';
import { type Content, html, type Markup } from './markup.js';
import { button, card, figure, isolated, notice } from './parts.js';
import { namesOf, REASONS, recordTable } from './records.js';

const MOST_ROWS = 500;
const FINAL = 'A revocation cannot be undone.';

export interface Preview {
  readonly records: readonly CertificateRecord[];
  /** Stands for exactly those records. */
  readonly digest: string;
}

function victims(viewer: Viewer, records: readonly CertificateRecord[]): Content {
  const rest = records.length - MOST_ROWS;
  return [
    recordTable(viewer, records.slice(0, MOST_ROWS)),
    rest > 0 && html`<p><strong>And ${figure(rest)} more.</strong></p>`,
  ];
}

function confirmation(controls: Controls, label: string, cancel: string): Markup {
  const reasons = FINAL_REASONS.map((reason) => [reason, REASONS[reason]] as const);
  return html`<div class="short">${controls.select({ name: 'reason', label: 'Reason' }, reasons)}</div>
<div class="actions"><button class="danger">${label}</button>${button(cancel, 'Cancel')}</div>`;
}

const criterion = (typed: URLSearchParams): Markup =>
  html`${typed.get('type') ?? ''} <strong>${isolated(typed.get('data') ?? '')}</strong>`;

function previewCard(
  viewer: Viewer,
  { name }: Family,
  controls: Controls,
  { records, digest }: Preview,
): Markup {
  const typed = controls.values;
  if (records.length === 0)
    return notice(
      'warn',
      html`There is nothing to revoke: no valid certificate in ${name} has the ${criterion(typed)}.`,
    );
  const count = counted(records.length, 'certificate');
  const form = postForm(viewer, PATHS.family(name, 'revoke'), [
    ['type', 'data'].map((field) => hidden(field, typed.get(field) ?? '')),
    hidden('_shown', digest),
    confirmation(controls, `Revoke ${count}`, link(viewer.base, PATHS.family(name, 'view_operations'))),
  ]);
  return card(`${count} will be revoked`, [victims(viewer, records), notice('warn', FINAL), form]);
}

export function revokeFormView(
  viewer: Viewer,
  family: Family,
  typed: URLSearchParams,
  preview: Preview | undefined,
  fault?: Fault,
): View {
  const controls = new Controls('revoke', typed, fault);
  const keys = family.revocationKeys.map((key) => [key, key] as const);
  const title = `Revoke certificates in ${family.name}`;
  const forms = html`<form class="card criteria" action="${link(viewer.base, PATHS.family(family.name, 'revokeForm'))}" novalidate>
${controls.select({ name: 'type', label: 'Find by' }, keys)}
${controls.text({ name: 'data', label: 'Value' })}
<button class="${!preview?.records.length && 'primary'}">Show what will be revoked</button>
</form>
${preview && previewCard(viewer, family, controls, preview)}`;
  return {
    title,
    section: 'templates',
    content: html`${heading(title, 'You see the certificates first. Nothing changes until you confirm.')}
${controls.summary('Nothing was revoked')}
${forms}`,
  };
}

export function revokedView(
  viewer: Viewer,
  { name }: Family,
  typed: URLSearchParams,
  records: readonly CertificateRecord[],
): View {
  const title =
    records.length > 0 ? `Revoked ${counted(records.length, 'certificate')}` : 'Nothing was revoked';
  const outcome =
    records.length > 0
      ? [
          notice(
            'good',
            html`No certificate in ${name} with the ${criterion(typed)} is valid any more, as the next CRL and OCSP answer will say.`,
          ),
          html`<div class="card">${victims(viewer, records)}</div>`,
        ]
      : notice('warn', html`No valid certificate in ${name} has the ${criterion(typed)}.`);
  return {
    title,
    section: 'templates',
    content: html`${heading(title)}
${outcome}
<div class="actions">${button(link(viewer.base, PATHS.family(name, 'revokeForm')), 'Revoke others')}</div>`,
  };
}

export function revokeSerialView(viewer: Viewer, record: CertificateRecord): View {
  const { serialNumber } = record;
  const [name = ''] = namesOf(record);
  const controls = new Controls('revoke', new URLSearchParams(), undefined);
  const back = link(viewer.base, PATHS.certificate(serialNumber));
  const form = postForm(
    viewer,
    PATHS.revokeSerial(serialNumber),
    confirmation(controls, 'Revoke this certificate', back),
  );
  return {
    title: `Revoke ${name}?`,
    section: 'certificates',
    content: html`${heading(['Revoke ', isolated(name), '?'], 'Other certificates with this name stay as they are.')}
<div class="card">${recordTable(viewer, [record])}${notice('warn', FINAL)}${form}</div>`,
  };
}
