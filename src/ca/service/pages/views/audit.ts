import { safe } from '../../../../explain/words.js';
import type { AuditEntry } from '../../../types.js';
import { link, PATHS } from '../links.js';
import { heading, type View, type Viewer } from './layout.js';
import { type Content, html, type Markup } from './markup.js';
import { badge, instant, isolated, type Neighbours, pager, table } from './parts.js';

const LONGEST_DETAIL = 200;

/** Names are pairs, and a name stands under both its field and its kind. */
function detailText(value: unknown): string {
  if (!Array.isArray(value)) return typeof value === 'object' ? JSON.stringify(value) : String(value);
  return [...new Set(value.map((item) => detailText(Array.isArray(item) ? item.at(-1) : item)))].join(', ');
}

function detailsOf(details: AuditEntry['details']): Content {
  return Object.entries(details)
    .map(([key, value]) => [key, safe(detailText(value), LONGEST_DETAIL)] as const)
    .filter(([, text]) => text !== '')
    .map(
      ([key, text]) => html`<span class="detail"><span class="quiet">${key}</span> ${isolated(text)}</span> `,
    );
}

/** `linked` is false where all the entries are about one certificate. */
export function auditTable({ base }: Viewer, entries: readonly AuditEntry[], linked: boolean): Markup {
  const rows = entries.map(({ time, actor, action, serialNumber, details }) => {
    // A CA's own certificate has no page.
    const hasPage = !['init', 'rotate', 'revokeIssuer'].includes(action);
    const serial = html`<code>${serialNumber}</code>`;
    const about =
      linked &&
      serialNumber &&
      html`<p>${hasPage ? html`<a href="${link(base, PATHS.certificate(serialNumber))}">${serial}</a>` : serial}</p>`;
    return html`<th scope="row">${instant(time)}</th>
<td>${badge(action.startsWith('revoke') ? 'bad' : 'neutral', action)}</td>
<td class="actor" data-label="By">${isolated(actor)}</td>
<td class="whole">${detailsOf(details)}${about}</td>`;
  });
  return table(['Time', 'Action', 'By', 'Details'], rows);
}

export function auditView(viewer: Viewer, entries: readonly AuditEntry[], neighbours: Neighbours): View {
  const content =
    entries.length > 0 ? auditTable(viewer, entries, true) : html`<p class="quiet">No entry matches.</p>`;
  return {
    title: 'Audit log',
    section: 'audit',
    content: html`${heading('Audit log', 'Who did what. The newest entry comes first.')}
<div class="card">${content}</div>
${pager(neighbours)}`,
  };
}
