import type { Explanation } from '../../../../explain/explain.js';
import type { Problem } from '../../../../explain/inquiry.js';
import { NO_ISSUER } from '../../../../explain/noise.js';
import { WORDINGS } from '../../../../explain/sentences.js';
import { counted, safe, shortName } from '../../../../explain/words.js';
import { Purpose } from '../../../../x509/purposes.js';
import { PATHS } from '../links.js';
import { chainList, linkOf } from './chain.js';
import { Controls, type Fault, type Options } from './controls.js';
import { heading, postForm, type View, type Viewer } from './layout.js';
import { html, type Markup } from './markup.js';
import { card, notice } from './parts.js';

const PURPOSES: Options = [
  [Purpose.Any, 'Any'],
  [Purpose.SslServer, 'TLS server'],
  [Purpose.SslClient, 'TLS client'],
  [Purpose.SmimeSign, 'Signing e-mail'],
  [Purpose.SmimeEncrypt, 'Encrypting e-mail'],
  [Purpose.TimestampSign, 'Time stamping'],
];

export interface Outcome {
  readonly explanation?: Explanation;
  readonly fault?: Fault;
  /** Whether something that could be a private key was left out of the form. */
  readonly withheld?: boolean;
}

function chainOf({ chain, problems }: Explanation): Markup {
  const own = problems.filter(({ inCrlPath }) => !inCrlPath);
  const label = ({ name }: Problem): string[] => (name === 'OK' ? [] : [WORDINGS[name][0]]);
  const links = chain.map((certificate, depth) =>
    linkOf(certificate, depth === 0, own.filter((problem) => problem.depth === depth).flatMap(label)),
  );
  const top = chain.at(-1);
  if (top && own.some(({ code }) => NO_ISSUER.includes(code))) {
    const name = safe(shortName(top.issuerAttributes, top.issuer));
    links.push({ name, about: html`Not in the chain, and not one of this CA's`, faults: ['missing'] });
  }
  return chainList(links);
}

function verdict(explanation: Explanation): Markup {
  const { ok, summary, problems, complete } = explanation;
  const gist = ok ? summary : `The chain has ${counted(problems.length, 'problem')}.`;
  const items = problems.map(
    ({ cause, fix, code, name, depth }) => html`<li><div class="stack">
<p>${cause}</p>
<p><strong>Fix:</strong> ${fix}</p>
<p class="hint">Error ${code} at depth ${depth}: <code>${name}</code></p>
</div></li>`,
  );
  const list = [
    html`<ol class="problems">${items}</ol>`,
    !complete && html`<p class="hint">There may be more problems.</p>`,
  ];
  return html`<div class="notice ${ok ? 'good' : 'bad'}"><h2>${ok ? 'Accepted' : 'Rejected'}</h2><p>${gist}</p></div>
<div class="columns${!ok && ' sided'}">${!ok && card('What is wrong', list)}${card('Chain', chainOf(explanation))}</div>`;
}

export function explainView(
  viewer: Viewer,
  typed: URLSearchParams,
  { explanation, fault, withheld }: Outcome,
): View {
  const controls = new Controls('explain', typed, fault);
  const hint = 'In PEM, with the certificate to check first. Leave out the private key.';
  const form = postForm(viewer, PATHS.explain, [
    controls.area({ name: 'chain', label: 'Certificates', hint, required: true }, 10, 'code'),
    html`<div class="pair">
${controls.select({ name: 'purpose', label: 'Purpose' }, PURPOSES)}
${controls.text({ name: 'hostname', label: 'Host name', required: false })}
</div>
<div class="actions"><button class="primary">Explain</button></div>`,
  ]);
  const warning =
    'What you pasted seems to hold a private key. It was not stored, and only the certificates are shown again.';
  return {
    title: 'Explain a chain',
    section: 'explain',
    content: html`${heading('Explain a chain', "It is checked against this CA's root and its current CRLs.")}
${controls.summary('Nothing was checked')}
${withheld && notice('warn', warning)}
${explanation && verdict(explanation)}
<div class="card">${form}</div>`,
  };
}
