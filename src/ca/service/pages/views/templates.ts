// The families, and what can be done in each.
import { listed } from '../../../../explain/words.js';
import type { Family, FieldDescription, Template } from '../../../templates/index.js';
import { link, PATHS } from '../links.js';
import { heading, mayChange, type View, type Viewer } from './layout.js';
import { type Content, html, type Markup } from './markup.js';
import { button, card, facts } from './parts.js';

function familyActions(viewer: Viewer, { name }: Family): Content {
  const to = (action: 'certifyForm' | 'revokeForm'): string => link(viewer.base, PATHS.family(name, action));
  const which = html`<span class="unseen"> in ${name}</span>`;
  return (
    mayChange(viewer) &&
    html`<div class="actions">${button(to('certifyForm'), ['Issue', which], 'primary')}${button(to('revokeForm'), ['Revoke', which])}</div>`
  );
}

export function familiesView(viewer: Viewer, families: readonly Family[]): View {
  const cards = families.map((family) => {
    const { name, description, templates } = family;
    return html`<section class="card">
<div class="stack">
<h2><a href="${link(viewer.base, PATHS.family(name, 'view_operations'))}">${name}</a></h2>
${description && html`<p class="quiet">${description}</p>`}
</div>
<p>${listed(templates.map((template) => template.name))}</p>
${familyActions(viewer, family)}
</section>`;
  });
  return {
    title: 'Templates',
    section: 'templates',
    content: html`${heading('Templates', 'Every certificate comes from a template, and templates come in families.')}
<div class="columns even">${cards.length > 0 ? cards : html`<p>Your grant names no family that this CA has.</p>`}</div>`,
  };
}

function fieldFacts({ name, required, several, within, choices }: FieldDescription): Markup {
  const notes = [
    required ? 'required' : 'optional',
    several && 'one or several',
    within && `within ${listed(within, 'or')}`,
    choices && listed(choices, 'or'),
  ];
  return html`<code>${name}</code> <span class="hint">${notes.filter(Boolean).join('; ')}</span>`;
}

export const atLeastOneOf = ({ fields, atLeastOne }: Template): Content =>
  atLeastOne.length > 0 &&
  html`<p class="hint">It needs at least one of: ${fields
    .filter(({ name }) => atLeastOne.includes(name))
    .map(({ label }) => label)
    .join(', ')}.</p>`;

export function operationsView(viewer: Viewer, family: Family): View {
  const { base } = viewer;
  const { name, description, templates, revocationKeys } = family;
  const cards = templates.map((template) =>
    card(
      template.name,
      [
        template.description && html`<p class="quiet">${template.description}</p>`,
        facts(template.fields.map((field) => [field.label, fieldFacts(field)])),
        atLeastOneOf(template),
      ],
      mayChange(viewer) &&
        html`<a href="${link(base, PATHS.family(name, 'certifyForm'), { template: template.name })}">Issue<span class="unseen"> ${template.name}</span></a>`,
    ),
  );
  return {
    title: `Templates of ${name}`,
    section: 'templates',
    content: html`${heading(`Templates of ${name}`, description, familyActions(viewer, family))}
<div class="columns even">${cards}</div>
<p class="quiet"><a href="${link(base, PATHS.certificates, { family: name })}">This family's certificates</a>
are revoked by ${listed(revocationKeys, 'or')}.</p>`,
  };
}
