// A person at a browser with JavaScript off. Any test in which the security policy blocks something fails.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { tlsOf } from '../world.js';
import { launch } from './chromium.js';

let browser;
beforeAll(async () => {
  browser = await launch();
});
afterAll(() => browser?.close());

export const button = (page, name) => page.getByRole('button', { name, exact: true });
export const textOf = (page, selector = 'main') => page.locator(selector).innerText();
export const rowNames = (page) => page.locator('.rows tbody th a').allInnerTexts();

/** Does something that loads a page, and gives that page's status. */
export async function loading(page, action) {
  const [response] = await Promise.all([page.waitForNavigation(), action()]);
  return response.status();
}

export const press = (page, name) => loading(page, () => button(page, name).click());
export const follow = (page, name) =>
  loading(page, () => page.getByRole('link', { name, exact: true }).click());

export async function downloading(page, action) {
  const [download] = await Promise.all([page.waitForEvent('download'), action()]);
  return { name: download.suggestedFilename(), bytes: readFileSync(await download.path()) };
}

export async function signInWith(page, token) {
  await page.getByLabel('Token').fill(token);
  return press(page, 'Sign in');
}

/** Signed in with `token` or as the `holder` of a certificate, if either is given. The rest is Playwright's. */
export async function visit({ url }, { token, holder, ...options } = {}) {
  const { cert, key } = holder ? tlsOf(holder) : {};
  const context = await browser.newContext({
    baseURL: url,
    javaScriptEnabled: false,
    ignoreHTTPSErrors: true,
    ...(holder && { clientCertificates: [{ origin: url, cert: Buffer.from(cert), key: Buffer.from(key) }] }),
    ...options,
  });
  const page = await context.newPage();
  page.violations = [];
  page.on(
    'console',
    (message) => /Content.Security.Policy/i.test(message.text()) && page.violations.push(message.text()),
  );
  onTestFinished(async () => {
    await context.close();
    expect(page.violations).toEqual([]);
  });
  if (token) {
    await page.goto('/ca/sign-in');
    expect(await signInWith(page, token)).toBe(200);
  }
  return page;
}
