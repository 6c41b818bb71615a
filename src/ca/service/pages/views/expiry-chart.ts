import { counted } from '../../../../explain/words.js';
import type { Statistics } from '../../../status/records.js';
import { html, type Markup } from './markup.js';
import { day, figure } from './parts.js';

type Week = Statistics['expiring'][number];

export const SOON_WEEKS = 4;

const TALLEST = 112;
const BASELINE = TALLEST + 20;
const SHORT_DATE = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short', timeZone: 'UTC' });
const SHORT_COUNT = new Intl.NumberFormat('en-US', { notation: 'compact' });

export const totalOf = (weeks: readonly Week[]): number => weeks.reduce((sum, { count }) => sum + count, 0);

/** Across in percent and down in pixels, so that it fits any width while its text keeps its size. */
export function expiryChart(weeks: readonly Week[]): Markup {
  const total = totalOf(weeks);
  if (total === 0)
    return html`<p class="quiet">No certificate expires in the next ${weeks.length} weeks.</p>`;

  const most = Math.max(...weeks.map(({ count }) => count));
  const across = (columns: number): string => `${((100 * columns) / weeks.length).toFixed(2)}%`;
  const columns = weeks.map(({ from, count }, index) => {
    const height = Math.max(2, Math.round((TALLEST * count) / most));
    const middle = across(index + 0.5);
    const bar = html`<rect class="${index < SOON_WEEKS && 'soon'}" x="${across(index + 0.17)}"
 y="${BASELINE - height}" width="${across(0.66)}" height="${height}" rx="2"/>
<text class="count" x="${middle}" y="${BASELINE - height - 6}">${SHORT_COUNT.format(count)}</text>`;
    return html`${count > 0 && bar}<text class="${index % 3 > 0 && 'minor'}" x="${middle}"
 y="${BASELINE + 19}">${SHORT_DATE.format(from)}</text>`;
  });
  const summary =
    `A bar chart of expiries by week: ${counted(total, 'certificate')} in the next ${weeks.length} weeks, ` +
    `${figure(totalOf(weeks.slice(0, SOON_WEEKS)))} of them in the first ${SOON_WEEKS}. The figures follow as a table.`;
  const rows = weeks.map(
    ({ from, until, count }) =>
      html`<tr><th scope="row">${day(from)} to ${day(until)}</th><td>${figure(count)}</td></tr>`,
  );
  return html`<svg class="chart" height="${BASELINE + 24}" role="img" aria-label="${summary}">
${columns}<line x1="0" x2="100%" y1="${BASELINE}" y2="${BASELINE}"/>
</svg>
<details class="small"><summary>Show as a table</summary>
<table><thead><tr><th scope="col">Week</th><th scope="col">Expiries</th></tr></thead><tbody>${rows}</tbody></table>
</details>`;
}
