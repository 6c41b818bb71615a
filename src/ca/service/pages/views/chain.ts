import type { Certificate } from '../../../../x509/certificate.js';
import { html, type Markup } from './markup.js';
import { badge, day, isolated } from './parts.js';
import { certificateName } from './records.js';

export interface Link {
  readonly name: string;
  readonly about: Markup;
  /** What is wrong with it, in a word or two each. */
  readonly faults: readonly string[];
}

export function linkOf(certificate: Certificate, isTarget: boolean, faults: readonly string[] = []): Link {
  const kind = certificate.isSelfSigned ? 'Root' : 'Intermediate';
  return {
    name: certificateName(certificate),
    about: html`${isTarget ? 'This certificate' : kind}, until ${day(certificate.notAfter)}`,
    faults,
  };
}

/** Takes the target first, and draws the root at the top. */
export function chainList(links: readonly Link[]): Markup {
  const items = links.toReversed().map(
    ({ name, about, faults }) => html`<li class="${faults.length > 0 && 'bad'}">
<p><strong>${isolated(name)}</strong> ${faults.map((fault) => [badge('bad', fault), ' '])}</p>
<p class="hint">${about}</p>
</li>`,
  );
  return html`<ol class="chain">${items}</ol>`;
}
