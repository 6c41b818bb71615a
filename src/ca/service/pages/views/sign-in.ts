import { PATHS } from '../links.js';
import { Controls, type Fault, hidden } from './controls.js';
import { heading, postForm, type View, type Viewer } from './layout.js';
import { html } from './markup.js';

export function signInView(viewer: Viewer, next: string, fault?: Fault): View {
  const controls = new Controls('sign-in', new URLSearchParams(), fault);
  const form = postForm(viewer, PATHS.signIn, [
    hidden('next', next),
    controls.secret({ name: 'token', label: 'Token' }, 'current-password'),
    html`<button class="primary">Sign in</button>`,
  ]);
  return {
    title: 'Sign in',
    width: 'narrow',
    content: html`${heading('Sign in', 'This certificate authority needs an access token.')}
${controls.summary('You are not signed in')}
<div class="card">${form}</div>
<p class="hint">Its operator makes one with <code>certpath ca token create</code>.</p>`,
  };
}
