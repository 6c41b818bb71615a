// Every route, with every role, by every means of signing in, and with none.
import { expect, test } from 'vitest';
import { ROUTES } from '../../../src/ca/service/app.ts';
import { client, serialOf, server } from '../world.js';
import { newService, send, signIn } from './world.js';

const [ADMIN, ISSUER, AUDITOR, NOBODY] = ['admin', 'issuer', 'auditor', 'nobody'];
const GRANTED = [ADMIN, ISSUER, AUDITOR];
const ANYONE = [...GRANTED, NOBODY];
const WRITERS = [ADMIN, ISSUER];
const OVERSEERS = [ADMIN, AUDITOR];
const NAME = 'a.example.test';

/** Written out here, and not read from the routes. The last column makes the request's body. */
const TABLE = [
  [
    'POST /ca/template/:family/certifyJSON',
    WRITERS,
    () => ({ json: { requests: [client('x', { dns: NAME })] } }),
  ],
  ['POST /ca/template/:family/revokeJSON', WRITERS, () => ({ json: { dns: NAME } })],
  ['POST /ca/template/:family/certify', WRITERS, () => ({ form: client('x', { dns: NAME }) })],
  ['POST /ca/template/:family/revoke', WRITERS, () => ({ form: { type: 'dns', data: NAME } })],
  ['GET /ca/template/:family/certifyForm', WRITERS],
  ['GET /ca/template/:family/revokeForm', WRITERS],
  ['GET /ca/template/:family/view_operations', GRANTED],
  ['GET /ca/certificates', GRANTED],
  ['GET /ca/certificates/:serial', GRANTED],
  ['POST /ca/certificates/:serial/revoke', WRITERS, () => ({ json: {} })],
  ['POST /ca/verify', GRANTED, (pem) => ({ json: { chain: pem } })],
  ['GET /ca/issuers', GRANTED],
  ['GET /ca/audit', OVERSEERS],
  ['GET /ca/metrics', OVERSEERS],
  ['GET /ca/openapi.json', GRANTED],
  ['GET /ca/health', ANYONE],
  ['GET /ca/sign-in', ANYONE],
  ['GET /ca/', GRANTED],
  ['GET /ca/pages/style.css', ANYONE],
  ['GET /ca/pages/icon.svg', ANYONE],
  ['GET /ca/pages/certificates', GRANTED],
  ['GET /ca/pages/certificates/:serial', GRANTED],
  ['GET /ca/pages/certificates/:serial/download', GRANTED],
  ['GET /ca/pages/certificates/:serial/revoke', WRITERS],
  ['POST /ca/pages/certificates/:serial/revoke', WRITERS, () => ({ form: { reason: 'unspecified' } })],
  ['GET /ca/pages/audit', OVERSEERS],
  ['GET /ca/pages/templates', GRANTED],
  ['GET /ca/pages/explain', GRANTED],
  ['POST /ca/pages/explain', GRANTED, (pem) => ({ form: { chain: pem } })],
];

/** These go by what is presented, and not by a role. auth.test.js has them. */
const BY_CREDENTIAL = ['POST /ca/renew', 'POST /ca/sign-in', 'POST /ca/sign-out'];

test('the table has every route', () => {
  expect([...TABLE.map(([route]) => route), ...BY_CREDENTIAL].sort()).toEqual(
    ROUTES.map(({ method, path }) => `${method} ${path}`).sort(),
  );
});

const optionsOf = (role) => ({
  role,
  ...(role === ISSUER && { families: ['ssl'], names: ['*.example.test'] }),
});

/** Each gives what to add to a request, and the hidden field that its forms need. */
const MEANS = {
  async token({ ca }, role) {
    return [{ token: (await ca.createToken(optionsOf(role))).token }];
  },
  async cookie(world, role) {
    const { cookie, formToken } = await signIn(world, (await world.ca.createToken(optionsOf(role))).token);
    return [{ headers: { cookie } }, { _token: formToken }];
  },
  async certificate({ ca }, role) {
    const [holder] = await ca.certify('ssl', [client('caller')]);
    await ca.grantCertificate(serialOf(holder), optionsOf(role));
    return [{ holder, headers: { 'x-requested-with': 'test' } }];
  },
};

async function tryEveryRoute({ ca, call }, [credentials, hidden], expected) {
  const newest = async () => (await ca.audit({ newestFirst: true, limit: 1 })).items[0].id;
  for (const [route, allowed, bodyOf] of TABLE) {
    const [target] = await ca.certify('ssl', [server(NAME)]);
    const path = route.split(' ')[1].replace(':family', 'ssl').replace(':serial', serialOf(target));
    const body = bodyOf?.(target.certificate.pem);
    const before = await newest();
    const { status: given, text } = await call(path, {
      ...credentials,
      ...body,
      form: body?.form && { ...body.form, ...hidden },
    });
    // A form that has been taken may lead on to another page.
    const status = given === 303 && body?.form ? 200 : given;
    expect([route, status], text).toEqual([route, expected(allowed)]);
    const changes = status === 200 && allowed === WRITERS && body !== undefined;
    expect([route, (await newest()) > before]).toEqual([route, changes]);
    if (status !== 200) expect(text).not.toContain(NAME);
  }
}

test.each(Object.keys(MEANS).flatMap((means) => GRANTED.map((role) => [role, means])))(
  'an %s with a %s gets its own routes and no other',
  async (role, means) => {
    const world = await newService();
    await tryEveryRoute(world, await MEANS[means](world, role), (allowed) =>
      allowed.includes(role) ? 200 : 403,
    );
  },
);

const closedWith = (status) => (allowed) => (allowed.includes(NOBODY) ? 200 : status);

test('without credentials nothing is issued, revoked or listed, though the caller is on loopback', async () => {
  await tryEveryRoute(await newService(), [{}], closedWith(401));
});

test('a certificate that calls itself admin, and has no grant, opens nothing', async () => {
  const world = await newService();
  const [holder] = await world.ca.certify('ssl', [client('admin')]);
  await tryEveryRoute(world, [{ holder, headers: { 'x-requested-with': 'test' } }], closedWith(403));
});

test.each([
  ['token', 401],
  ['cookie', 401],
  ['certificate', 403],
])('a %s whose grant is revoked opens nothing', async (means, status) => {
  const world = await newService({ limits: { failedSignIns: 1000 } });
  const credentials = await MEANS[means](world, ADMIN);
  await world.ca.revokeGrant((await world.ca.grants()).at(-1).id);
  await tryEveryRoute(world, credentials, closedWith(status));
});

test('the public port has none of these routes, even for an admin', async () => {
  const { publicUrl, admin } = await newService();
  for (const { method, path } of ROUTES) {
    const url = publicUrl + path.replace(':family', 'ssl').replace(':serial', '01');
    expect([path, (await send(url, { method, token: admin })).status]).toEqual([path, 404]);
  }
});
