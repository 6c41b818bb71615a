// The examples for a shell, run as printed but for their ports and addresses.
import { cpSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { newService } from '../ca/service/world.js';
import { newFolder, server } from '../ca/world.js';
import { freePort } from '../middleware/programs.js';
import { days, intermediate, leaf, root, writeFiles } from '../pki/index.js';
import { startPostgres } from '../postgres/server.js';
import { blocks, PAGES } from './pages.js';
import { newPlace } from './place.js';

test('the pages with commands are those below, the guides, and those whose commands all start with npm', () => {
  const isOurs = (code) => code.split('\n').some((line) => /^(?!npm |git |cd |#|$)/.test(line));
  expect(PAGES.filter((page) => blocks(page, 'sh').some(isOurs)).sort()).toEqual(
    ['ca', 'guides/mtls', 'guides/openvpn', 'guides/x5c', 'middleware', 'replicas', 'service'].map(
      (name) => `docs/${name}.md`,
    ),
  );
});

test("the CA's manual", async () => {
  const { cwd, shell } = newPlace();
  const [first, setUp, issuing, revoking, ...rest] = blocks('docs/ca.md', 'sh');
  expect(rest).toHaveLength(1);
  await shell(first);
  rmSync(join(cwd, 'ca'), { recursive: true });
  writeFiles(cwd, { 'requests.json': blocks('docs/ca.md', 'json')[0] });
  const newKey = '-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes';
  await shell(`openssl req -new ${newKey} -keyout own.key -subj /CN=x -out backup.csr\n${setUp}${issuing}`, {
    CERTPATH_PASSPHRASE: 'other',
  });
  expect(readdirSync(cwd)).toEqual(
    expect.arrayContaining(['web.key', 'crls.pem', 'example.com.crt', 'backup.crt']),
  );
  expect(readdirSync(join(cwd, 'certificates'))).toContain('2-backup.crt');
  expect(await shell(revoking)).toMatch(/role=backup.*role=backup.*revoked.*alice@example\.com/s);

  rmSync(join(cwd, 'ca'), { recursive: true });
  writeFiles(cwd, {
    'pki/private/.keep': '',
    'pki/index.txt': 'V\t491231000000Z\t\t01\tunknown\t/CN=alice\n',
  });
  await shell(
    `openssl req -x509 ${newKey} -keyout pki/private/ca.key -subj /CN=Old -out pki/ca.crt\n${rest[0]}`,
  );
  expect(await shell('certpath ca list ca --family vpn')).toContain('alice');
});

test("the service's guide", async () => {
  const [port, publicPort] = [await freePort(), await freePort()];
  const script = blocks('docs/service.md', 'sh')
    .join('')
    .replace(/8443|8080/g, (usual) => (usual === '8443' ? port : publicPort));
  const printed = await newPlace().shell(script);
  expect(printed).toMatch(/\{"keys":\[\["-----BEGIN CERTIFICATE.*issuer +\S+ +deploy.*backup.*Issuing CA 2/s);
});

test("the API's example of an error", async () => {
  const { call, admin: token } = await newService();
  const json = { requests: [server('a.test'), { template: 'SSLServer' }] };
  const answer = await call('/ca/template/ssl/certifyJSON', { token, json });
  expect(blocks('docs/service-api.md', 'json').map(JSON.parse)).toEqual([answer.json]);
});

test("the replicas' guide, for a new CA and for one that exists", async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.remove());
  for (const exists of [false, true]) {
    const { cwd, shell } = newPlace();
    const url = new URL(await postgres.newDatabase());
    const { password } = url;
    url.password = '';
    if (exists) cpSync(await newFolder(), join(cwd, 'ca'), { recursive: true });
    const port = await freePort();
    const script = blocks('docs/replicas.md', 'sh')
      .join('')
      .replace(/postgres:[^']+/, url.href)
      .replace('PGPASSWORD=...', `PGPASSWORD=${password}`)
      .replace(/^certpath ca init.*: (?=certpath)/m, (init) => (exists ? '' : init))
      .replace(/--host 0\.0\.0\.0(.*)/, `--host 127.0.0.1 --port ${port} --public-port 0$1 &`);
    expect(script).not.toMatch(/0\.0\.0\.0|db\.example/);
    const health = `curl --cacert ca/root.pem --retry 60 --retry-delay 1 --retry-connrefused https://127.0.0.1:${port}/ca/health`;
    expect(await shell(`${script}${health}`)).toContain('{"status":"ok"}');
    expect(readdirSync(join(cwd, 'ca'))).toContain('moved.txt');
  }
});

test("the middleware's example", async () => {
  const port = await freePort();
  const script = blocks('docs/middleware.md', 'sh')
    .join('')
    .replace('8443', port)
    .replace(' &', ` ${port} &`);
  expect(await newPlace().shell(script)).toMatch(/Hello, alice$/);
});

test("the output of certpath verify, and the README's explanation", async () => {
  const { cwd, shell } = newPlace();
  const anchor = root();
  const issuer = intermediate(anchor);
  const [alice, bob] = [{}, { notBefore: days(-2), notAfter: days(-1) }].map((dates) =>
    leaf(issuer, { subject: { CN: 'bob' }, ...dates }),
  );
  writeFiles(cwd, {
    'root.pem': anchor.pem,
    'ca.pem': issuer.pem,
    'alice.pem': alice.pem,
    'bob.pem': bob.pem,
  });
  const [command, ...output] = blocks('docs/cli.md', 'console')[0].slice(2).trim().split('\n');
  // The spaces are those of OpenSSL before 3.2.
  expect((await shell(`${command} 2>&1 || true`)).replace('CN=', 'CN = ').split('\n')).toEqual(output);
  const printed = JSON.parse(
    await shell(`${command.replace('verify', 'verify --json').replace('alice.pem', '')} || true`),
  );
  const [shown] = blocks('docs/cli.md', 'json').map(JSON.parse);
  expect({ ...printed, results: [{ ...printed.results[0], partialChain: [] }] }).toEqual(shown);
  // cli/explain.test.js holds that page's against the command.
  expect(blocks('README.md', 'console')).toEqual([blocks('docs/explain.md', 'console')[0]]);
});
