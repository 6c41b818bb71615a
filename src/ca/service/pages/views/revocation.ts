import { counted } from '../../../../explain/words.js';
import { criteriaKeysOf, type Family } from '../../../templates/index.js';
import type { CertificateRecord } from '../../../types.js';
import { FINAL_REASONS } from '../../../values/arguments.js';
import type { Outcome } from '../../delegate.js';
import { link, PATHS } from '../links.js';
import { Controls, type Fault, hidden } from './controls.js';
import { heading, postForm, type View, type Viewer } from './layout.js';
import { type Content, html, type Markup } from './markup.js';
import { button, card, figure, isolated, notice } from './parts.js';
import { namesOf, REASONS, recordTable } from './records.js';

const MOST_ROWS = 500;
const FINAL = 'A revocation cannot be undone.';

export interface Preview extends Outcome {
  /** Stands for exactly those that would be revoked. */
  readonly digest: string;
}

function victims(viewer: Viewer, records: readonly CertificateRecord[]): Content {
  const rest = records.length - MOST_ROWS;
  return [
    recordTable(viewer, records.slice(0, MOST_ROWS)),
    rest > 0 && html`<p><strong>And ${figure(rest)} more.</strong></p>`,
  ];
}

function remainingCard(viewer: Viewer, { remaining, hidden: unseen }: Outcome): Content {
  const count = remaining.length + unseen;
  if (count === 0) return false;
  return card(`${counted(count, 'certificate')} with this name ${count === 1 ? 'stays' : 'stay'} valid`, [
    remaining.length > 0 && [
      html`<p>The name is in another family or in none, or in another field. Open a certificate to revoke it.</p>`,
      victims(viewer, remaining),
    ],
    unseen > 0 && notice('warn', `Your grant does not cover ${figure(unseen)} of them. Ask an admin.`),
  ]);
}

function confirmation(controls: Controls, label: string, cancel: string, choices = FINAL_REASONS): Markup {
  const reasons = choices.map((reason) => [reason, REASONS[reason]] as const);
  return html`<div class="short">${controls.select({ name: 'reason', label: 'Reason' }, reasons)}</div>
<div class="actions"><button class="danger">${label}</button>${button(cancel, 'Cancel')}</div>`;
}

const criterion = (typed: URLSearchParams): Markup =>
  html`${typed.get('type') ?? ''} <strong>${isolated(typed.get('data') ?? '')}</strong>`;

function previewCard(
  viewer: Viewer,
  { name }: Family,
  controls: Controls,
  { revoked: records, hidden: unseen, digest }: Preview,
): Markup {
  const typed = controls.values;
  if (records.length === 0)
    return notice(
      'warn',
      html`There is nothing to revoke: no valid certificate in ${name}${unseen > 0 && ' that is yours'} has the ${criterion(typed)}.`,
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
  const keys = criteriaKeysOf(family).map((key) => [key, key] as const);
  const title = `Revoke certificates in ${family.name}`;
  const forms = html`<form class="card criteria" action="${link(viewer.base, PATHS.family(family.name, 'revokeForm'))}" novalidate>
${controls.select({ name: 'type', label: 'Find by' }, keys)}
${controls.text({ name: 'data', label: 'Value' })}
<button class="${!preview?.revoked.length && 'primary'}">Show what will be revoked</button>
</form>
${preview && [previewCard(viewer, family, controls, preview), remainingCard(viewer, preview)]}`;
  return {
    title,
    section: 'templates',
    content: html`${heading(title, 'You see the certificates first. Nothing changes until you confirm.')}
${controls.summary('Nothing was revoked')}
${forms}`,
  };
}

export function revokedView(viewer: Viewer, { name }: Family, typed: URLSearchParams, result: Outcome): View {
  const records = result.revoked;
  const isAll = result.remaining.length + result.hidden === 0;
  const title =
    records.length > 0 ? `Revoked ${counted(records.length, 'certificate')}` : 'Nothing was revoked';
  const outcome =
    records.length > 0
      ? [
          isAll &&
            notice(
              'good',
              html`No certificate in ${name} with the ${criterion(typed)} is valid any more, as the next CRL and OCSP answer will say.`,
            ),
          html`<div class="card">${victims(viewer, records)}</div>`,
        ]
      : isAll && notice('warn', html`No valid certificate in ${name} has the ${criterion(typed)}.`);
  return {
    title,
    section: 'templates',
    content: html`${heading(title)}
${outcome}
${remainingCard(viewer, result)}
<div class="actions">${button(link(viewer.base, PATHS.family(name, 'revokeForm')), 'Revoke others')}</div>`,
  };
}

/** `exposed` is what a key compromise would revoke, or undefined if that is more than the viewer may. */
export function revokeSerialView(
  viewer: Viewer,
  record: CertificateRecord,
  exposed: readonly CertificateRecord[] | undefined,
): View {
  const { serialNumber } = record;
  const [name = ''] = namesOf(record);
  const controls = new Controls('revoke', new URLSearchParams(), undefined);
  const back = link(viewer.base, PATHS.certificate(serialNumber));
  const isRevoked = record.status === 'revoked';
  const form = postForm(
    viewer,
    PATHS.revokeSerial(serialNumber),
    isRevoked
      ? confirmation(controls, 'Record the compromise', back, ['keyCompromise'])
      : confirmation(controls, 'Revoke this certificate', back),
  );
  const others = exposed?.filter((other) => other.serialNumber !== serialNumber);
  const reach = others
    ? others.length > 0 && [
        html`<p>A key compromise also revokes these, which have its key or were renewed from it:</p>`,
        victims(viewer, others),
      ]
    : notice(
        'warn',
        'A key compromise would revoke certificates outside your grant. Ask an admin to record it.',
      );
  const verb = isRevoked ? 'Report a key compromise of ' : 'Revoke ';
  const lead = isRevoked
    ? 'Its key will never be certified again.'
    : 'Its name alone revokes no other certificate.';
  return {
    title: `${verb}${name}?`,
    section: 'certificates',
    content: html`${heading([verb, isolated(name), '?'], lead)}
<div class="card">${recordTable(viewer, [record])}${reach}${notice('warn', FINAL)}${form}</div>`,
  };
}
