import type { Call } from '../call.js';
import { queryOf, show, showRefusal, viewerOf } from './answer.js';
import { required } from './form.js';
import { landingOf, link, PATHS } from './links.js';
import { signInView } from './views/sign-in.js';

export function signInForm(call: Call): Response {
  return show(call, signInView(viewerOf(call), landingOf(call.base, queryOf(call).get('next'))));
}

export async function signIn(call: Call): Promise<Response> {
  const form = await call.form();
  const next = landingOf(call.base, form.get('next'));
  try {
    await call.signIn(required(form, 'token'));
    return call.context.redirect(next, 303);
  } catch (error) {
    return showRefusal(call, error, (fault) => signInView(viewerOf(call), next, fault), 'token');
  }
}

export async function signOut(call: Call): Promise<Response> {
  await call.signOut();
  return call.context.redirect(link(call.base, PATHS.signIn), 303);
}
