import type { Problem } from '../../http/problem.js';
import { link, PATHS } from '../links.js';
import { heading, type View, type Viewer } from './layout.js';
import { html } from './markup.js';
import { button, notice } from './parts.js';

export function failureView({ base }: Viewer, { title, status, code, detail }: Problem): View {
  const [path, text] =
    status === 401 || code === 'NO_GRANT'
      ? [PATHS.signIn, 'Sign in']
      : [PATHS.overview, 'Go to the overview'];
  return {
    title,
    width: 'medium',
    content: html`${heading(title, html`Error ${status}, <code>${code}</code>`)}
${notice('bad', detail)}
<div class="actions">${button(link(base, path), text)}</div>`,
  };
}
