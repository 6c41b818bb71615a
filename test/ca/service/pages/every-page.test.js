// What must hold on all pages, tried with names that are long, hold HTML, or would act on the text around them.
import { expect, test } from 'vitest';
import { days, leaf, root } from '../../../pki/index.js';
import { client, serialOf, server } from '../../world.js';
import { newService } from '../world.js';
import { withDevices } from './devices.js';
import { downloading, loading, press, signInWith, textOf, visit } from './visitor.js';

const MARKUP = `"'><img src=x id=planted>&amp;`;
const UNRULY = `${MARKUP}\u202e\x1b\n`;
const SPELT_OUT = `${MARKUP}\\u{202E}\\1B\\0A`;
const LONG = `${'w'.repeat(63)}.${'m'.repeat(63)}.example.com`;
const PATIENTLY = { timeout: 30_000 };
const anchor = root({ subject: `CA ${MARKUP}`, notAfter: days(3000) });

/** Calls `check` with a name for each page, in each of its states. */
async function tour(options, check) {
  const service = await newService({
    ...withDevices,
    init: { existing: { certificate: anchor.pem, key: anchor.keyPem } },
  });
  const { ca } = service;
  const [long, marked] = await ca.certify('ssl', [server([LONG, `a.${LONG}`]), client(MARKUP)], {
    actor: MARKUP,
  });
  const odd = leaf(anchor, { subject: UNRULY, serial: 3n });
  await ca.importRecords([
    { serialNumber: '01', notAfter: days(9), subject: UNRULY, revokedAt: days(-1) },
    { serialNumber: '02', notAfter: days(9), names: [['cn', UNRULY]] },
    { serialNumber: '03', certificate: odd.pem },
  ]);
  const page = await visit(service, options);
  const open = async (path) => {
    await page.goto(path);
    await check(page, path);
  };
  const submit = async (name, typed = {}) => {
    for (const [label, value] of Object.entries(typed)) await page.getByLabel(label).fill(value);
    await press(page, name);
    await check(page, `${page.url()} after ${name}`);
  };

  await open('/ca/sign-in');
  await submit('Sign in', { Token: MARKUP });
  await signInWith(page, await service.tokenFor('admin', { name: MARKUP + 'W'.repeat(30) }));
  const serials = [serialOf(long), serialOf(marked), '01', '02', '03'];
  const paths = [
    ...['/ca/', '/ca/pages/audit', '/ca/pages/templates', '/ca/pages/certificates'],
    `/ca/pages/certificates?${new URLSearchParams({ q: MARKUP })}`,
    ...serials.flatMap((serial) => [
      `/ca/pages/certificates/${serial}`,
      `/ca/pages/certificates/${serial}/revoke`,
    ]),
    `/ca/template/${encodeURIComponent(UNRULY)}/certifyForm`,
    ...['ssl', 'devices'].flatMap((family) =>
      ['view_operations', 'revokeForm', 'certifyForm'].map((action) => `/ca/template/${family}/${action}`),
    ),
  ];
  for (const path of paths) await open(path);
  await submit('Issue Sensor', { Host: MARKUP, Motto: MARKUP });
  await open(`/ca/template/ssl/revokeForm?${new URLSearchParams({ type: 'role', data: MARKUP })}`);
  await submit('Revoke 1 certificate');
  await open('/ca/pages/explain');
  await submit('Explain', { Certificates: odd.pem });
  await submit('Explain', { 'Host name': LONG });
  await page.goto('/ca/sign-in');
  await signInWith(
    page,
    await service.tokenFor('issuer', { families: ['ssl'], names: [LONG, `*.${LONG}`, `role:${MARKUP}`] }),
  );
  await check(page, "an issuer's overview");
  return page;
}

/** Runs in the browser, with everything unfolded. WCAG 2, 1.4.3 and 1.4.11. */
function faultsOfPage() {
  for (const details of document.querySelectorAll('details')) details.open = true;
  const luminance = (colour) => {
    const linear = (value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4);
    const [red, green, blue] = colour.match(/[\d.]+/g).map((part) => linear(part / 255));
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
  };
  const behind = (element) => {
    const { backgroundColor } = getComputedStyle(element);
    return backgroundColor === 'rgba(0, 0, 0, 0)' ? behind(element.parentElement) : backgroundColor;
  };
  const contrast = (element, property) => {
    const pair = [getComputedStyle(element)[property], behind(element)].map(
      (colour) => luminance(colour) + 0.05,
    );
    return Math.max(...pair) / Math.min(...pair);
  };
  const all = (selector) => [...document.querySelectorAll(selector)];
  const hasText = ({ childNodes }) => [...childNodes].some((node) => node.nodeType === 3 && node.data.trim());
  const controls = all('input:not([type=hidden]), select, textarea');
  const targetsOf = (one) => one.getAttribute('aria-describedby')?.split(' ') ?? [one.hash.slice(1)];
  const faults = {
    'too wide': all('body *').filter(
      (one) => !one.closest('thead') && one.getBoundingClientRect().right > innerWidth,
    ),
    'scrolls sideways': all('html').filter(({ scrollWidth, clientWidth }) => scrollWidth > clientWidth),
    'spills out': all('body *:not(svg *, thead *)').filter(
      (one) => getComputedStyle(one).overflowX === 'visible' && one.scrollWidth > one.clientWidth + 1,
    ),
    'faint text': all('body *').filter(
      (one) => hasText(one) && contrast(one, one.closest('svg') ? 'fill' : 'color') < 4.5,
    ),
    'faint edge': all('.field > :is(input, select, textarea)').filter(
      (one) => contrast(one, 'borderTopColor') < 3,
    ),
    'faint bar': all('rect').filter((one) => contrast(one, 'fill') < 3),
    'no label': controls.filter(({ labels }) => labels.length !== 1),
    'repeated id': all('[id]').filter((one) => document.getElementById(one.id) !== one),
    'leads nowhere': all('[aria-describedby], [href^="#"]').filter((one) =>
      targetsOf(one).some((id) => !document.getElementById(id)),
    ),
    'not ours': all('script, style, [style], #planted, b, i, u'),
    'not one heading': all('h1').length === 1 ? [] : all('main'),
  };
  return Object.entries(faults).flatMap(([fault, found]) =>
    found.map((one) => `${fault}: ${one.outerHTML.slice(0, 120)}`),
  );
}

test.each([
  ['light', 360],
  ['dark', 720],
])(
  'in %s at %i pixels, every page fits, is legible and labelled, and keeps names as text',
  async (colorScheme, width) => {
    let shownAsText = 0;
    const page = await tour({ colorScheme, viewport: { width, height: 700 } }, async (page, name) => {
      expect(await page.evaluate(faultsOfPage), name).toEqual([]);
      const text = (await page.title()) + (await textOf(page, 'body'));
      expect(text.replace(/[\n\t]/g, ''), name).not.toMatch(/[\p{Cc}\p{Cf}]/u);
      if (text.includes(SPELT_OUT)) shownAsText++;
    });
    expect(shownAsText).toBeGreaterThanOrEqual(7);
    const background = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    expect(Number(/\d+/.exec(background)) < 128).toBe(colorScheme === 'dark');
  },
);

test('the security policy blocks an inline style, and these tests would notice', async () => {
  const page = await visit(await newService());
  await page.goto('/ca/sign-in');
  await page.evaluate(() => document.body.setAttribute('style', 'display: none'));
  await expect.poll(() => page.violations.length, PATIENTLY).toBeGreaterThan(0);
  expect(await page.locator('h1').isVisible()).toBe(true);
  page.violations = [];
});

test('the keyboard alone signs in, mends an error, issues and revokes, with the focus always visible', async () => {
  const service = await newService();
  const page = await visit(service);
  const { keyboard } = page;
  const focused = () =>
    page.evaluate(() => {
      const one = document.activeElement;
      const visible = getComputedStyle(one).outlineStyle !== 'none' && one.getBoundingClientRect().width > 10;
      return { name: (one.labels?.[0] ?? one).textContent, visible };
    });
  async function tabTo(name) {
    for (let step = 0; step < 40; step++) {
      await keyboard.press('Tab');
      const now = await focused();
      expect(now.visible, now.name).toBe(true);
      if (now.name.startsWith(name)) return step;
    }
    throw new Error(`The keyboard does not reach ${name}.`);
  }
  const enter = () => loading(page, () => keyboard.press('Enter'));
  const activate = (name) => tabTo(name).then(enter);
  const type = (name, text) => tabTo(name).then(() => keyboard.insertText(text));

  await page.goto('/ca/');
  await type('Token', service.admin);
  await enter();
  expect(await tabTo('Skip to the content')).toBe(0);
  await keyboard.press('Enter');
  expect(await tabTo('Issue or revoke')).toBe(0);
  await enter();
  await activate('Issue in ssl');
  expect(await activate('Issue SSLServer')).toBe(400);
  await expect.poll(async () => (await focused()).name, PATIENTLY).toMatch(/^Nothing was issued/);
  expect(await tabTo('DNS names: It is required.')).toBe(0);
  await keyboard.press('Enter');
  await keyboard.type('www.example.com');
  await tabTo('Issue SSLServer');
  expect((await downloading(page, () => keyboard.press('Enter'))).name).toBe('www.example.com.pem');

  await page.goto('/ca/pages/templates');
  await activate('Revoke in ssl');
  await type('Value', 'www.example.com');
  await enter();
  await activate('Revoke 1 certificate');
  expect((await service.ca.search({ family: 'ssl' })).items).toMatchObject([{ status: 'revoked' }]);
});
