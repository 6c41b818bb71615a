// What stands around every page.
import { OVERSEERS, WRITERS } from '../../../access/roles.js';
import type { Grant } from '../../../access/types.js';
import { FORM_TOKEN } from '../../auth/cross-site.js';
import { link, PATHS } from '../links.js';
import { hidden } from './controls.js';
import { type Content, html, type Markup } from './markup.js';
import { badge, isolated } from './parts.js';

export interface Viewer {
  readonly base: string;
  /** Undefined before signing in. */
  readonly grant: Grant | undefined;
  readonly formToken: string | undefined;
  /** False under a client certificate, which a browser sends with every request. */
  readonly canSignOut: boolean;
}

const SECTIONS = {
  overview: 'Overview',
  certificates: 'Certificates',
  templates: 'Templates',
  explain: 'Explain',
  audit: 'Audit',
} as const;
type Section = keyof typeof SECTIONS;

export interface View {
  readonly title: string;
  readonly section?: Section;
  readonly width?: 'narrow' | 'medium' | undefined;
  readonly content: Markup;
}

// These two only keep useless links off the pages. The routes and the delegate do the refusing.
export const mayChange = ({ grant }: Viewer): boolean => WRITERS.some((role) => role === grant?.role);
export const mayAudit = ({ grant }: Viewer): boolean => OVERSEERS.some((role) => role === grant?.role);

export function postForm({ base, formToken }: Viewer, path: string, content: Content): Markup {
  return html`<form class="fields" method="post" action="${link(base, path)}" novalidate>
${hidden(FORM_TOKEN, formToken)}${content}
</form>`;
}

export function heading(title: Content, lead?: Content, aside?: Content): Markup {
  return html`<div class="spread">
<div class="stack"><h1>${title}</h1>${lead && html`<p class="quiet">${lead}</p>`}</div>${aside}
</div>`;
}

function navigation(viewer: Viewer, { name, role }: Grant, current: Section | undefined): Markup {
  const items = (Object.keys(SECTIONS) as Section[])
    .filter((section) => section !== 'audit' || mayAudit(viewer))
    .map(
      (section) =>
        html`<li><a href="${link(viewer.base, PATHS[section])}"${
          section === current && html` aria-current="true"`
        }>${SECTIONS[section]}</a></li>`,
    );
  const signOut = viewer.canSignOut && postForm(viewer, PATHS.signOut, html`<button>Sign out</button>`);
  return html`<nav aria-label="Main"><ul>${items}</ul></nav>
<div class="holder"><p><span class="unseen">Signed in as </span>${isolated(name)} ${badge('neutral', role)}</p>${signOut}</div>`;
}

export function layout(viewer: Viewer, { title, section, width, content }: View, failed: boolean): Markup {
  const { base, grant } = viewer;
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${failed && 'Error: '}${title} · certpath</title>
<link rel="stylesheet" href="${link(base, PATHS.stylesheet)}">
<link rel="icon" href="${link(base, PATHS.icon)}" type="image/svg+xml">
</head>
<body>
<a class="skip" href="#content">Skip to the content</a>
<header class="masthead"><div>
<a class="brand" href="${link(base, PATHS.overview)}"><img src="${link(base, PATHS.icon)}" alt="" width="26" height="26">certpath</a>
${grant && navigation(viewer, grant, section)}
</div></header>
<main id="content" tabindex="-1" class="${width}">
${content}
</main>
</body>
</html>
`;
}
