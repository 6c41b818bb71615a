// The examples in JavaScript: all are type-checked, and the whole programs that call no outside address are run.
import { spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from '../../scripts/run.js';
import { newService } from '../ca/service/world.js';
import { newFolder, passphrase } from '../ca/world.js';
import { chain, crl, leaf, intermediate as subordinate, writeFile, writeFiles } from '../pki/index.js';
import { blocks, fences, PAGES } from './pages.js';
import { newPlace } from './place.js';

const made = chain({ leaf: { subjectAltName: [{ dns: 'www.example.test' }] } });
const given = {
  rootPem: made.root.pem,
  intermediatePem: made.intermediate.pem,
  leafPem: made.leaf.pem,
  crlPem: crl(made.intermediate).pem,
  serverPem: made.leaf.pem,
  serverKeyPem: made.leaf.keyPem,
  passphrase,
};
const withGiven = (code) => `Object.assign(globalThis, ${JSON.stringify(given)});\n${code}`;

test('every example is in a language that some test runs or checks', () => {
  const languages = new Set(PAGES.flatMap(fences).map(({ language }) => language));
  // The last three run in middleware/real-proxies.test.js, and the others in commands.test.js and guides.test.js.
  expect(languages).toEqual(
    new Set(['', 'js', 'sh', 'console', 'json', 'conf', 'ini', 'nginx', 'haproxy', 'apache']),
  );
});

test('every example passes the type checker', () => {
  const { cwd } = newPlace();
  const files = PAGES.flatMap((page) =>
    blocks(page, 'js').map((code, index) =>
      writeFile(cwd, `${page.replace(/\W/g, '-')}-${index}.mjs`, `${code}export {};\n`),
    ),
  );
  cpSync(join(import.meta.dirname, 'given.d.ts'), join(cwd, 'given.d.ts'));
  const flags =
    '--ignoreConfig --noEmit --allowJs --checkJs --strict --noImplicitAny false --skipLibCheck --module nodenext --types node';
  const tsc = join(projectRoot, 'node_modules/typescript/bin/tsc');
  const { status, stdout } = spawnSync(process.execPath, [tsc, ...flags.split(' '), 'given.d.ts', ...files], {
    cwd,
    encoding: 'utf8',
  });
  expect(files.length).toBeGreaterThan(15);
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
});

test.each([
  ['README.md', ['CN=leaf.test', '']],
  ['docs/api.md', ['CN=leaf.test', '', 'true 0 3']],
  ['docs/middleware.md', ['', '', '']],
  ['docs/ca.md', ['']],
])('the examples in %s run', async (page, outputs) => {
  const { node } = newPlace();
  expect(await Promise.all(blocks(page, 'js').map((code) => node(withGiven(code))))).toEqual(outputs);
});

test('the strict options refuse what the security page says, and no more', async () => {
  const { root, intermediate } = made;
  const under = (ca, options) =>
    [leaf(ca, options).pem, ...(ca === intermediate ? [] : [ca.pem]), intermediate.pem].join('');
  const named = (dns, more, ca = intermediate) => under(ca, { subjectAltName: [{ dns }], ...more });
  const excluding = subordinate(intermediate, {
    subject: 'Limited',
    nameConstraints: { excluded: [{ dns: 'www.example.test' }] },
  });
  const cases = [
    [named('www.example.test'), 'ok'],
    [under(intermediate, { subject: 'www.example.test' }), 'HOSTNAME_MISMATCH'],
    [named('w*.example.test'), 'HOSTNAME_MISMATCH'],
    [named('www.example.test', { key: { type: 'rsa', bits: 1024 } }), 'EE_KEY_TOO_SMALL'],
    [named('www.example.test', { authorityKeyIdentifier: null }), 'MISSING_AUTHORITY_KEY_IDENTIFIER'],
    [named('*.example.test', {}, excluding), 'ok'],
    [named('*.co.uk'), 'ok', 'bank.co.uk'],
  ];
  const output = await newPlace().node(
    `${withGiven(blocks('SECURITY.md', 'js')[0])}
    const lenient = new Verifier({ trust: ${JSON.stringify(root.pem)}, purpose: 'sslserver' });
    for (const [pem, , hostname = 'www.example.test'] of ${JSON.stringify(cases)})
      console.log([lenient, strict].map((one) => one.verifySync(pem, { hostname }).error?.name ?? 'ok').join());`,
  );
  expect(output.split('\n')).toEqual(cases.map(([, verdict]) => `ok,${verdict}`));
});

test('the examples that need a CA run on one', async () => {
  const { cwd, node, shell } = newPlace();
  cpSync(await newFolder(), join(cwd, 'ca'), { recursive: true });
  const [builtIn, , own] = blocks('docs/templates.md', 'js');
  await node(withGiven(own));
  const opening =
    "const ca = await (await import('certpath/ca')).CertificateAuthority.open('ca', { passphrase });";
  await node(withGiven(`${opening}\n${builtIn}`));
  await node(withGiven(blocks('docs/service.md', 'js')[0]));
  expect(await shell('certpath ca list ca')).toMatch(
    /revoked .*role=billing.*valid .*api\.internal.*valid .*site=north/s,
  );
});

test("the client's example issues and revokes", async () => {
  const { cwd, node } = newPlace();
  const { url, root, admin, ca } = await newService();
  writeFiles(cwd, { 'ca/root.pem': root });
  await node(blocks('docs/service-api.md', 'js')[0].replace('https://127.0.0.1:8443', url), { TOKEN: admin });
  expect((await ca.search({ name: 'www.example.com' })).items).toMatchObject([{ reason: 'keyCompromise' }]);
});
