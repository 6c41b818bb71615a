// The small pieces that pages are put together from.
import { calendarDay, moment } from '../../../../explain/words.js';
import { type Content, html, type Markup } from './markup.js';

export type Tone = 'good' | 'bad' | 'warn' | 'neutral';

export const figure = (count: number): string => count.toLocaleString('en-US');

export const instant = (date: Date): Markup => html`<time>${moment(date)}</time>`;

export const day = (date: Date): Markup => html`<time>${calendarDay(date)}</time>`;

/** Right-to-left letters in a name cannot reorder the words around it. */
export const isolated = (name: string): Markup => html`<bdi>${name}</bdi>`;

export const badge = (tone: Tone, text: string): Markup => html`<span class="badge ${tone}">${text}</span>`;

export const notice = (tone: Tone, text: Content): Markup =>
  html`<div class="notice ${tone}"><p>${text}</p></div>`;

export const button = (address: string, text: Content, look: 'primary' | '' = ''): Markup =>
  html`<a class="button ${look}" href="${address}">${text}</a>`;

export const card = (title: Content, content: Content, aside?: Content): Markup =>
  html`<section class="card"><div class="spread"><h2>${title}</h2>${aside}</div>${content}</section>`;

export const lines = (items: readonly Content[]): Markup | undefined =>
  items.length > 0 ? html`<ul class="plain">${items.map((item) => html`<li>${item}</li>`)}</ul>` : undefined;

/** A fact with no value is left out. */
export function facts(rows: readonly (readonly [term: string, value: Content])[]): Markup {
  const known = rows.filter(([, value]) => value);
  return html`<dl class="facts">${known.map(([term, value]) => html`<dt>${term}</dt><dd>${value}</dd>`)}</dl>`;
}

/** On a phone, each row becomes a small block. */
export function table(headings: readonly string[], rows: readonly Markup[]): Markup {
  return html`<table class="rows">
<thead><tr>${headings.map((heading) => html`<th scope="col">${heading}</th>`)}</tr></thead>
<tbody>${rows.map((cells) => html`<tr>${cells}</tr>`)}</tbody>
</table>`;
}

export interface Neighbours {
  readonly first: string | undefined;
  readonly next: string | undefined;
}

export function pager({ first, next }: Neighbours): Content {
  if (!first && !next) return undefined;
  return html`<nav class="actions" aria-label="Pages">
${first && button(first, 'First page')}${next && html`<a class="button" rel="next" href="${next}">Next page</a>`}
</nav>`;
}
