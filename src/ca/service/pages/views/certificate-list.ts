import { counted } from '../../../../explain/words.js';
import type { Family } from '../../../templates/index.js';
import type { CertificateRecord } from '../../../types.js';
import { link, PATHS } from '../links.js';
import { Controls, type Fault } from './controls.js';
import { SOON_WEEKS } from './expiry-chart.js';
import { heading, type View, type Viewer } from './layout.js';
import { html } from './markup.js';
import { type Neighbours, pager } from './parts.js';
import { recordTable, STATUSES } from './records.js';

export const WEEKS = [1, SOON_WEEKS, 13].map(String);

export interface Listing extends Neighbours {
  readonly query: URLSearchParams;
  readonly families: readonly Family[];
  readonly records: readonly CertificateRecord[];
  readonly fault?: Fault;
}

function whyEmpty({ query, next }: Listing): string {
  if (next) return 'No certificate matches so far. The next page goes on with the search.';
  return query.get('q')
    ? 'No certificate matches. The search takes a whole name, such as www.example.com, and not a part of one.'
    : 'No certificate matches.';
}

export function certificateListView(viewer: Viewer, listing: Listing): View {
  const { query, families, records, fault } = listing;
  const controls = new Controls('search', query, fault);
  const any = ['', 'Any'] as const;
  const filters = [
    controls.text({ name: 'q', label: 'Name or serial number' }, 'search'),
    controls.select({ name: 'family', label: 'Family' }, [
      any,
      ...families.map(({ name }) => [name, name] as const),
    ]),
    controls.select({ name: 'status', label: 'Status' }, [
      any,
      ...Object.entries(STATUSES).map(([status, [label]]) => [status, label] as const),
    ]),
    controls.select({ name: 'weeks', label: 'Expires' }, [
      ['', 'At any time'],
      ...WEEKS.map((weeks) => [weeks, `Within ${counted(Number(weeks), 'week')}`] as const),
    ]),
  ];
  const results =
    records.length > 0 ? recordTable(viewer, records) : html`<p class="quiet">${whyEmpty(listing)}</p>`;
  return {
    title: 'Certificates',
    section: 'certificates',
    content: html`${heading('Certificates', 'The latest expiry comes first.')}
${controls.summary('The search did not run')}
<form class="card filters" role="search" action="${link(viewer.base, PATHS.certificates)}">
${filters}<button class="primary">Search</button>
</form>
${!fault && html`<div class="card">${results}</div>`}
${pager(listing)}`,
  };
}
