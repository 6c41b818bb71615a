import type { Grant } from '../../../access/types.js';
import { ROOT_ID } from '../../../folder/layout.js';
import type { Statistics } from '../../../status/records.js';
import type { CertificateRecord, IssuerInfo, Page } from '../../../types.js';
import { link, PATHS, type Query } from '../links.js';
import { expiryChart, SOON_WEEKS, totalOf } from './expiry-chart.js';
import { heading, mayChange, type View, type Viewer } from './layout.js';
import { type Content, html, type Markup } from './markup.js';
import { badge, button, card, day, facts, figure, instant, isolated, lines, notice } from './parts.js';
import { certificateName, distance, recordTable } from './records.js';

function crlState({ crlNextUpdate, keyPresent, warnings }: IssuerInfo, now: Date): Markup {
  if (crlNextUpdate && crlNextUpdate > now) {
    const state =
      !keyPresent && warnings.length > 0 ? badge('warn', 'Needs the key') : badge('good', 'Current');
    return html`${state} until ${instant(crlNextUpdate)}`;
  }
  if (keyPresent) return html`${badge('neutral', 'On demand')} signed at the next request`;
  return crlNextUpdate ? html`${badge('bad', 'Lapsed')} at ${instant(crlNextUpdate)}` : badge('bad', 'None');
}

function issuerCard(issuer: IssuerInfo, now: Date): Markup {
  const { id, certificate, current, revokedAt, keyPresent, crlUrl } = issuer;
  let standing = badge('neutral', id === ROOT_ID ? 'Root' : 'Retired');
  if (current) standing = badge('good', 'Issuing');
  if (certificate.notAfter < now) standing = badge('bad', 'Expired');
  if (revokedAt) standing = badge('bad', 'Revoked');
  const details = facts([
    ['CRL', crlState(issuer, now)],
    ['CRL address', crlUrl && html`<code>${crlUrl}</code>`],
    [
      'Valid until',
      html`${day(certificate.notAfter)} <span class="quiet unbroken">(${distance(certificate.notAfter, now)})</span>`,
    ],
    ['Revoked', revokedAt && instant(revokedAt)],
    ['Private key', keyPresent ? 'On this server' : 'Not on this server'],
  ]);
  return card(isolated(certificateName(certificate)), details, standing);
}

function overview(viewer: Viewer, issuers: readonly IssuerInfo[], now: Date, body: Content): View {
  const issue = mayChange(viewer) && button(link(viewer.base, PATHS.templates), 'Issue or revoke', 'primary');
  return {
    title: 'Overview',
    section: 'overview',
    content: html`${heading('Overview', undefined, issue)}
${issuers.flatMap(({ warnings }) => warnings).map((warning) => notice('warn', warning))}
${body}
<div class="columns even">${issuers.toReversed().map((issuer) => issuerCard(issuer, now))}</div>`,
  };
}

export function wholeOverview(
  viewer: Viewer,
  counts: Statistics,
  issuers: readonly IssuerInfo[],
  now: Date,
): View {
  const tile = (count: number, label: string, query: Query, warns = false): Markup =>
    html`<li><a class="card${warns && ' warn'}" href="${link(viewer.base, PATHS.certificates, query)}">
<strong>${figure(count)}</strong> ${label}</a></li>`;
  const soon = totalOf(counts.expiring.slice(0, SOON_WEEKS));
  const body = html`<ul class="counts">
${tile(counts.valid, 'Valid', { status: 'valid' })}
${tile(soon, `Expiring in ${SOON_WEEKS} weeks`, { status: 'valid', weeks: String(SOON_WEEKS) }, soon > 0)}
${tile(counts.revoked, 'Revoked', { status: 'revoked' })}
${tile(counts.expired, 'Expired', { status: 'expired' })}
</ul>
${card('Coming expiries', expiryChart(counts.expiring), html`<p class="hint">Valid certificates, by week</p>`)}`;
  return overview(viewer, issuers, now, body);
}

export function grantOverview(
  viewer: Viewer,
  { families, names }: Pick<Grant, 'families' | 'names'>,
  own: Page<CertificateRecord>,
  issuers: readonly IssuerInfo[],
  now: Date,
): View {
  const { base } = viewer;
  const rights = facts([
    [
      'Families',
      lines(
        families.map(
          (name) => html`<a href="${link(base, PATHS.family(name, 'view_operations'))}">${name}</a>`,
        ),
      ),
    ],
    ['Names', lines(names.map((pattern) => html`<code>${pattern}</code>`))],
  ]);
  const none = own.next ? 'None is among the latest certificates.' : 'You have no valid certificate.';
  const certificates = card(
    'Your valid certificates',
    own.items.length > 0 ? recordTable(viewer, own.items) : html`<p class="quiet">${none}</p>`,
    html`<a href="${link(base, PATHS.certificates)}">See all</a>`,
  );
  return overview(viewer, issuers, now, [card('What you may issue and revoke', rights), certificates]);
}
