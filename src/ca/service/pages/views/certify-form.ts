import { listed, sentences } from '../../../../explain/words.js';
import type { Family, FieldDescription, Template } from '../../../templates/index.js';
import { link, PATHS } from '../links.js';
import { Controls, type Fault, hidden } from './controls.js';
import { heading, postForm, type View, type Viewer } from './layout.js';
import { html, type Markup } from './markup.js';
import { atLeastOneOf } from './templates.js';

function fieldControl(controls: Controls, field: FieldDescription): Markup {
  const { name, label, description, required, several, choices, within } = field;
  const hint = sentences(
    description,
    several && !choices && 'One to a line.',
    within && `Within ${listed(within, 'or')}.`,
  );
  const control = { name, label, hint, required };
  if (!choices) return several ? controls.area(control, 2) : controls.text(control);
  const options = choices.map((choice) => [choice, choice] as const);
  return several
    ? controls.group(control, 'checkbox', options)
    : controls.select(control, [['', required ? 'Choose one' : 'None'], ...options]);
}

function templateForm(viewer: Viewer, family: Family, template: Template, controls: Controls): Markup {
  const hint = 'Only its key is used. Without a CSR, the CA makes a key and gives it to you once.';
  const hasCsr = Boolean(controls.values.get('csr')) || controls.fault?.field === 'csr';
  const form = postForm(viewer, PATHS.family(family.name, 'certify'), [
    hidden('template', template.name),
    template.fields.map((field) => fieldControl(controls, field)),
    html`<details${hasCsr && ' open'}><summary>Use your own key (CSR)</summary>
${controls.area({ name: 'csr', label: 'Certificate signing request', hint, required: false }, 6, 'code')}
</details>`,
    controls.group({ name: '_format', label: 'Download as' }, 'radio', [
      ['pem', 'PEM: the certificate, its chain and the key'],
      ['pkcs12', 'PKCS#12, under a passphrase'],
    ]),
    html`<div class="pair passphrases">
${controls.secret({ name: '_passphrase', label: 'Passphrase' }, 'new-password')}
${controls.secret({ name: '_passphrase_again', label: 'Passphrase again' }, 'new-password')}
</div>
<div class="actions"><button class="primary">Issue ${template.name}</button>
${controls.fault && html`<p class="hint">If a file downloads, it has worked, though the error stays on this page.</p>`}</div>`,
  ]);
  return html`<section class="card">
<div class="stack">
<h2>${template.name}</h2>
${template.description && html`<p class="quiet">${template.description}</p>`}${atLeastOneOf(template)}
</div>
${form}
</section>`;
}

/** `typed.template` narrows the page to that template's form, which then shows the rest of `typed`. */
export function certifyView(viewer: Viewer, family: Family, typed: URLSearchParams, fault?: Fault): View {
  const chosen = family.templates.find(({ name }) => name === typed.get('template'));
  const templates = chosen ? [chosen] : family.templates;
  const own = new Controls(chosen?.name ?? '', typed, fault);
  const forms = templates.map((template) =>
    templateForm(viewer, family, template, chosen ? own : new Controls(template.name, typed, undefined)),
  );
  const others =
    templates.length < family.templates.length &&
    html`<p><a href="${link(viewer.base, PATHS.family(family.name, 'certifyForm'))}">All templates of ${family.name}</a></p>`;
  const title = `Issue a certificate in ${family.name}`;
  return {
    title,
    section: 'templates',
    width: templates.length === 1 ? 'medium' : undefined,
    content: html`${heading(title, 'The file downloads and this page stays. Keep the file: the CA has no copy of the key.')}
${own.summary('Nothing was issued')}
<div class="columns">${forms}</div>
${others}`,
  };
}
