import { spawn, spawnSync } from 'node:child_process';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { CERTPATH } from '../commands.js';
import { ENV, PASSPHRASE, withFreshCa } from './session.js';

const WEB = 'issue ca SSLServer --dns www.example.test';
const mode = (path) => statSync(path).mode & 0o777;
const count = async (ca) => (await ca.json('list ca --all')).items.length;

function expectPair(ca, stem, purpose) {
  const verify = `verify -x509_strict -CAfile ca/root.pem -purpose ${purpose} -untrusted ${stem}.crt ${stem}.crt`;
  expect(ca.openssl(verify).stdout).toBe(`${stem}.crt: OK\n`);
  const certificate = new X509Certificate(ca.read(`${stem}.crt`));
  expect(certificate.checkPrivateKey(createPrivateKey(ca.read(`${stem}.key`)))).toBe(true);
  expect(mode(ca.path(`${stem}.key`))).toBe(0o600);
  expect(ca.read(`${stem}.key`) + ca.read(`${stem}.crt`)).toMatch(
    /^(-----BEGIN [^-]+-----\n[^- ]+-----END [^-]+-----\n){3}$/,
  );
  return certificate;
}

test('flags give a certificate with its chain, and a private key file, named after the first name', async () => {
  const ca = await withFreshCa();
  const said = await ca.ok(`${WEB} --dns=Example.TEST --ip 10.0.0.1 --role edge`);
  const { subjectAltName, subject, serialNumber } = expectPair(ca, 'www.example.test', 'sslserver');
  expect(subjectAltName).toBe('DNS:www.example.test, DNS:example.test, IP Address:10.0.0.1');
  expect(subject).toBe('OU=edge\nCN=www.example.test');
  expect(said).toContain(serialNumber);
  expect(said).not.toContain('PRIVATE KEY');
});

test('a template of ca.json takes its own fields as flags', async () => {
  const ca = await withFreshCa();
  const fields = { assetTag: { kind: 'text', required: true }, out: { kind: 'text' } };
  const template = {
    name: 'Sensor',
    fields,
    subject: { OU: '{out}', CN: '{assetTag}' },
    extendedKeyUsage: ['clientAuth'],
  };
  const families = [{ name: 'devices', revocationKeys: ['assetTag'], templates: [template] }];
  writeFileSync(ca.path('ca/ca.json'), JSON.stringify({ ...JSON.parse(ca.read('ca/ca.json')), families }));
  expect(await ca.ok('templates ca')).toMatch(
    /devices \(revoked by --assetTag\)\n {2}Sensor\n +--assetTag TEXT +required/,
  );
  await ca.ok('issue ca Sensor --assetTag T:1 --field out=yard --out sensor');
  expect(expectPair(ca, 'sensor', 'sslclient').subject).toBe('OU=yard\nCN=T:1');
  expect((await ca.json('revoke ca devices --assetTag T:1')).revoked).toHaveLength(1);
});

test('a name cannot steer the file out of the folder', async () => {
  const ca = await withFreshCa();
  await ca.ok('issue ca SSLClient --role ../ca/root --out new/');
  expect(readdirSync(ca.path('new'))).toEqual(['ca_root.crt', 'ca_root.key']);
});

test.each([
  ['a key', (ca) => writeFileSync(ca.path('web.key'), 'precious'), 'web.key'],
  ['a certificate', (ca) => writeFileSync(ca.path('web.crt'), 'precious'), 'web.crt'],
  ['a link to nothing', (ca) => symlinkSync('elsewhere', ca.path('web.key')), 'web.key'],
])('%s in the way stops it before anything is issued or superseded', async (_, prepare, name) => {
  const ca = await withFreshCa();
  await ca.ok(`${WEB} --out first/`);
  prepare(ca);
  expect(await ca.refused(`${WEB} --out web`)).toContain(`${name}: it exists`);
  expect(readdirSync(ca.cwd)).toEqual(['ca', 'first', name]);
  if (existsSync(ca.path(name))) expect(ca.read(name)).toBe('precious');
  expect((await ca.json('list ca')).items).toMatchObject([{ status: 'valid' }]);
});

test.each([
  ['issue ca SSLServr --dns a.test', 'Did you mean "SSLServer"?'],
  ['issue ca', 'No template is named. The choices are SSLServer'],
  ['issue ca SSLServer --dsn a.test', 'Did you mean "dns"?'],
  ['issue ca SSLServer --dns a.test,DNS:b.test', 'dns'],
  ['issue ca SSLClient --role --p12', '--role needs a value'],
  ['issue ca SSLClient --role a --role b', 'one value'],
  ['issue ca SSLClient --role a --p12 --out -', '--p12 writes files'],
  ['issue ca --batch none.json', 'Cannot read none.json'],
  ['issue ca --batch - --dns a.test', '--dns does not go with --batch'],
  ['issue nowhere SSLClient --role a', 'nowhere'],
  ['renew ca 0123', 'No certificate has the serial number 0123'],
])('%s is refused, and leaves no file', async (words, complaint) => {
  const ca = await withFreshCa();
  expect(await ca.refused(words)).toContain(complaint);
  expect(readdirSync(ca.cwd)).toEqual(['ca']);
});

test('PKCS#12 has the key and the chain, for openssl', async () => {
  const ca = await withFreshCa();
  const env = { ...ENV, CERTPATH_PASSPHRASE: 'export-secret' };
  const { certificates } = await ca.json('issue ca OpenVPNClient --email al@example.test --p12', { env });
  expect(certificates).toMatchObject([{ pkcs12File: 'al@example.test.p12' }]);
  expect(mode(ca.path('al@example.test.p12'))).toBe(0o600);
  const { stdout } = ca.openssl('pkcs12 -in al@example.test.p12 -passin pass:export-secret -nodes');
  expect(new X509Certificate(stdout).checkPrivateKey(createPrivateKey(stdout))).toBe(true);
  expect(stdout.match(/BEGIN CERTIFICATE/g).length).toBeGreaterThanOrEqual(2);
});

const CLIENT = { template: 'SSLClient', role: 'bar', dns: 'bar.example.test' };

test('a batch gives numbered files in its order', async () => {
  const ca = await withFreshCa();
  const input = JSON.stringify({ requests: [{ ...CLIENT, template: 'SSLServer' }, CLIENT, CLIENT] });
  const { certificates } = await ca.json('issue ca --batch - --out a/b', { input });
  const serials = ['sslserver', 'sslclient', 'sslclient'].map(
    (purpose, at) => expectPair(ca, `a/b/${at + 1}-bar.example.test`, purpose).serialNumber,
  );
  expect(certificates.map(({ serialNumber }) => serialNumber)).toEqual(serials);
});

test('one bad request leaves no certificate, file or folder, and --json names it', async () => {
  const ca = await withFreshCa();
  const input = JSON.stringify([CLIENT, { ...CLIENT, dns: 'no spaces' }]);
  const { status, stdout } = await ca.run('issue ca --batch - --out a/b --json', { input });
  expect([status, JSON.parse(stdout)]).toMatchObject([
    1,
    { error: { code: 'INVALID_REQUEST', index: 1, field: 'dns' } },
  ]);
  expect([readdirSync(ca.cwd), await count(ca)]).toEqual([['ca'], 0]);
});

test('sign takes only the key from a CSR, and renew keeps the fields', async () => {
  const ca = await withFreshCa();
  const key = '-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout web.key';
  ca.openssl(`req -new ${key} -subj /CN=admin -addext subjectAltName=DNS:admin.test -out web.csr`);
  await ca.ok('sign ca SSLServer web.csr --dns www.example.test --out web');
  const first = expectPair(ca, 'web', 'sslserver');
  expect([first.subject, first.subjectAltName]).toEqual(['CN=www.example.test', 'DNS:www.example.test']);

  expect(await ca.ok(`renew ca ${first.serialNumber} --out next`)).toContain(
    `superseded: ${first.serialNumber}`,
  );
  const second = expectPair(ca, 'next', 'sslserver');
  expect([second.subjectAltName, second.publicKey.equals(first.publicKey)]).toEqual([
    first.subjectAltName,
    false,
  ]);
  const third = await ca.ok(`renew ca ${second.serialNumber} --csr - --out -`, { input: ca.read('web.csr') });
  expect(new X509Certificate(third).publicKey.equals(first.publicKey)).toBe(true);
});

test('--out - prints the key, and writes no file', async () => {
  const ca = await withFreshCa();
  const [{ certificate, privateKey }] = (await ca.json(`${WEB} --out -`)).certificates;
  expect(new X509Certificate(certificate).checkPrivateKey(createPrivateKey(privateKey))).toBe(true);
  expect(readdirSync(ca.cwd)).toEqual(['ca']);
});

function start(ca, words) {
  mkdirSync(ca.path('tmp'));
  const env = { ...ENV, TMPDIR: ca.path('tmp') };
  const child = spawn(process.execPath, [CERTPATH, 'ca', ...words.split(' ')], { cwd: ca.cwd, env });
  const ended = Promise.all([once(child, 'close'), child.stderr.toArray()]);
  return { child, ended: ended.then(([[status], stderr]) => ({ status, stderr: stderr.join('') })) };
}

async function expectRescued(ca, { status, stderr }) {
  expect([status, stderr]).toEqual([1, expect.stringMatching(/is in \S+ instead/)]);
  const [, path] = /is in (\S+) instead/.exec(stderr);
  const pem = readFileSync(path, 'utf8');
  const certificate = new X509Certificate(pem);
  expect([mode(path), certificate.checkPrivateKey(createPrivateKey(pem))]).toEqual([0o600, true]);
  expect((await ca.json('list ca')).items).toMatchObject([{ serialNumber: certificate.serialNumber }]);
}

test('a key that a closed pipe did not take is saved elsewhere', async () => {
  const ca = await withFreshCa();
  const { child, ended } = start(ca, `${WEB} --out -`);
  child.stdout.destroy();
  await expectRescued(ca, await ended);
});

const until = (condition) => vi.waitUntil(condition, { timeout: 100_000, interval: 2 });
const claimed = (path) => until(() => existsSync(path) && statSync(path).size > 0);

test('a file that takes the place of a claimed one is left alone, and the key is saved elsewhere', async () => {
  const ca = await withFreshCa();
  spawnSync('mkfifo', [ca.path('secret')]);
  const { ended } = start(ca, `${WEB} --out web --passphrase-file secret`);
  await claimed(ca.path('web.key'));
  rmSync(ca.path('web.key'));
  writeFileSync(ca.path('web.key'), 'precious');
  writeFileSync(ca.path('secret'), PASSPHRASE);
  await expectRescued(ca, await ended);
  expect(ca.read('web.key')).toBe('precious');
});

test.each(['SIGINT', 'SIGTERM'])('%s before the batch is stored leaves nothing', async (signal) => {
  const ca = await withFreshCa();
  writeFileSync(ca.path('batch.json'), JSON.stringify(Array(3000).fill(CLIENT)));
  // It cannot sign until it has the passphrase, which is offered only after the signal.
  spawnSync('mkfifo', [ca.path('secret')]);
  const { child, ended } = start(ca, 'issue ca --batch batch.json --out all --passphrase-file secret');
  await claimed(ca.path('all/0001-bar.example.test.key'));
  child.kill(signal);
  const offer = spawn('sh', ['-c', 'echo "$0" > secret', PASSPHRASE], { cwd: ca.cwd });
  onTestFinished(() => offer.kill());
  expect(await ended).toEqual({ status: 1, stderr: 'certpath: Interrupted. Nothing was issued.\n' });
  expect([existsSync(ca.path('all')), await count(ca)]).toEqual([false, 0]);
});

test('a signal after the batch is stored does not cost a key', async () => {
  const ca = await withFreshCa();
  writeFileSync(ca.path('batch.json'), JSON.stringify(Array(300).fill(CLIENT)));
  const { child, ended } = start(ca, 'issue ca --batch batch.json --out all');
  const first = 'all/001-bar.example.test.key';
  await until(() => existsSync(ca.path(first)) && ca.read(first).includes('BEGIN'));
  child.kill('SIGINT');
  await ended;
  const filled = readdirSync(ca.path('all')).filter((name) =>
    ca.read(`all/${name}`).startsWith('-----BEGIN'),
  );
  expect(filled).toHaveLength(600);
});
