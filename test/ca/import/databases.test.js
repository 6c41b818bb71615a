// Databases that the real `openssl ca` and easy-rsa made.
import { execFileSync } from 'node:child_process';
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { commandsIn, withFreshCa } from '../../cli/ca/session.js';
import { fetchPackage } from '../../debian.js';
import { leaf, root, scratchFolder, writeFiles } from '../../pki/index.js';

const CONFIG = `
[ca]
default_ca = old
[old]
database = demoCA/index.txt
serial = demoCA/serial
crlnumber = demoCA/crlnumber
new_certs_dir = demoCA/newcerts
certificate = demoCA/cacert.pem
private_key = demoCA/cakey.pem
default_md = sha256
default_days = 30
default_crl_days = 1
policy = any
copy_extensions = copy
[any]
commonName = supplied
`;

/** The flags of `openssl ca -revoke`. */
const REVOCATIONS = [
  '',
  ...'unspecified keyCompromise CACompromise affiliationChanged superseded cessationOfOperation certificateHold'
    .split(' ')
    .map((reason) => ` -crl_reason ${reason}`),
  ' -crl_hold holdInstructionReject',
  ' -crl_compromise 20200102030405Z',
  ' -crl_CA_compromise 20200102030405Z',
];
const [GOOD, DISTANT, EXPIRED] = ['10', '11', '12'];
const ROWS = 3 + REVOCATIONS.length;

function opensslCa(place, words) {
  const { status, stdout, stderr } = place.openssl(`ca -config old.cnf -batch ${words}`);
  expect(status, stderr).toBe(0);
  return stdout;
}

function issueWithOpenssl(place, name, flags = '') {
  const request = `-subj /CN=${name} -addext subjectAltName=DNS:${name}.test`;
  place.openssl(`req -new -key leaf.key ${request} -out leaf.csr`);
  opensslCa(place, `-in leaf.csr -out ${name}.crt${flags}`);
}

const model = commandsIn(scratchFolder());

beforeAll(async () => {
  const anchor = root({ subject: 'Old CA' });
  writeFiles(model.cwd, {
    'old.cnf': CONFIG,
    'leaf.key': leaf(anchor).keyPem,
    'demoCA/cacert.pem': anchor,
    'demoCA/cakey.pem': anchor.keyPem,
    'demoCA/index.txt': '',
    'demoCA/serial': `${GOOD}\n`,
    'demoCA/crlnumber': '0FFFFFFFFFFFFFFFFF\n',
  });
  mkdirSync(model.path('demoCA/newcerts'));
  issueWithOpenssl(model, 'good');
  issueWithOpenssl(model, 'distant', ' -enddate 20600102030405Z');
  issueWithOpenssl(model, 'expired', ' -startdate 200101000000Z -enddate 210101000000Z');
  REVOCATIONS.forEach((flags, at) => {
    issueWithOpenssl(model, `revoked${at}`);
    opensslCa(model, `-revoke revoked${at}.crt${flags}`);
  });
  opensslCa(model, '-updatedb');
  opensslCa(model, '-gencrl -out old.crl');
  expect(model.read('demoCA/index.txt')).toMatch(/^V\t20600102030405Z\t.*\nE\t210101000000Z\t/m);
  await model.ok('init ca --issuer-cert demoCA/cacert.pem --issuer-key demoCA/cakey.pem');
});

function copy() {
  const cwd = scratchFolder();
  cpSync(model.cwd, cwd, { recursive: true });
  return commandsIn(cwd);
}

/** As openssl prints them. RFC 5280 asks for no reason rather than "unspecified". */
function entriesOf(place, pem) {
  const [, ...entries] = place.openssl('crl -noout -text', { input: pem }).stdout.split('Serial Number: ');
  return entries
    .map((entry) => {
      const [, serial, date] = /^(\w+)\s+Revocation Date: (.*)/.exec(entry);
      return `${serial} ${date} ${/Reason Code: *\n\s*(.*)/.exec(entry)?.[1] ?? 'Unspecified'}`;
    })
    .sort();
}

const numberOf = (place, pem) =>
  BigInt(place.openssl('crl -noout -crlnumber', { input: pem }).stdout.split('=')[1]);

async function expectSameCrl(place) {
  const [theirs, ours] = [place.read('old.crl'), await place.ok('crl ca')];
  expect(entriesOf(place, theirs)).toHaveLength(REVOCATIONS.length);
  expect(entriesOf(place, ours)).toEqual(entriesOf(place, theirs));
  expect(numberOf(place, ours)).toBeGreaterThan(numberOf(place, theirs));
}

test('the next CRL has what openssl’s had, with a higher number', async () => {
  const place = copy();
  await place.ok('crl ca');
  const result = await place.json('import ca . --family ssl');
  expect(result).toMatchObject({
    rows: ROWS,
    imported: ROWS,
    revoked: REVOCATIONS.length,
    withoutCertificate: [],
  });
  expect(result.warnings).toEqual([
    ...Array(2).fill(expect.stringContaining('certificateHold')),
    // All of its certificates have one key.
    ...Array(2).fill(expect.stringContaining('the compromise of 15 exposes it')),
  ]);
  await expectSameCrl(place);
  expect(await place.json(`show ca ${EXPIRED}`)).toMatchObject({ status: 'expired' });
  expect(await place.json(`show ca ${DISTANT}`)).toMatchObject({
    status: 'valid',
    notAfter: '2060-01-02T03:04:05.000Z',
    certificate: place.openssl('x509 -in distant.crt').stdout,
  });
  expect((await place.json('revoke ca ssl --dns good.test')).revoked).toMatchObject([{ serialNumber: GOOD }]);
});

test('importing again adds only what is new, and undoes no revocation', async () => {
  const place = copy();
  await place.ok('import ca demoCA');
  await place.ok(`revoke ca --serial ${GOOD}`);
  expect(await place.json('import ca demoCA/index.txt')).toMatchObject({
    imported: 0,
    revoked: 0,
    unchanged: ROWS,
  });
  issueWithOpenssl(place, 'late');
  opensslCa(place, '-revoke distant.crt -crl_reason removeFromCRL');
  expect(await place.json('import ca demoCA')).toMatchObject({ imported: 1, revoked: 1 });
  await place.ok('crl ca --out new.crl');
  const verdicts = ['good', 'distant', 'late'].map(
    (name) => place.openssl(`verify -CAfile ca/root.pem -crl_check -CRLfile new.crl ${name}.crt`).stderr,
  );
  expect(verdicts).toEqual([expect.stringContaining('revoked'), expect.stringContaining('revoked'), '']);
});

test('rows whose files are gone are revoked and found all the same', async () => {
  const place = copy();
  rmSync(place.path('demoCA/newcerts'), { recursive: true });
  expect(await place.ok('import ca demoCA')).toContain('No certificate file was found for lines 1, 2');
  await expectSameCrl(place);
  expect((await place.json('list ca --name good')).items).toMatchObject([
    { serialNumber: GOOD, subject: 'CN=good' },
  ]);
  expect(await place.refused(`show ca ${GOOD} --pem`)).toContain('from an index alone');
});

test('a host or address that is only a common name can be revoked by it', async () => {
  const place = await withFreshCa();
  const rows = ['vpn.example.test', 'al@example.test'].map(
    (name, at) => `V\t491231000000Z\t\t0${at + 1}\tunknown\t/CN=${name}\n`,
  );
  writeFileSync(place.path('index.txt'), rows.join(''));
  await place.ok('import ca . --family vpn');
  expect((await place.json('revoke ca vpn --dns VPN.example.test')).revoked).toMatchObject([
    { serialNumber: '01' },
  ]);
  expect((await place.json('revoke ca vpn --email al@example.test')).revoked).toMatchObject([
    { serialNumber: '02' },
  ]);
});

test('an index that lost its rows in copying is not imported in silence', async () => {
  const place = copy();
  writeFileSync(place.path('demoCA/index.txt'), '');
  renameSync(place.path('old.crl'), place.path('demoCA/crl.pem'));
  const { stderr } = await place.run('import ca demoCA');
  expect(stderr).toContain('index.txt has no rows');
  expect(stderr.match(/pem has no row in the index/g)).toHaveLength(ROWS);
  expect(stderr.match(/crl.pem lists \w+, but the index does not/g)).toHaveLength(REVOCATIONS.length);
});

test('the flat folder of easy-rsa 2 is read, with files named after their holders', async () => {
  const place = copy();
  renameSync(place.path('demoCA/newcerts'), place.path('keys'));
  renameSync(place.path('demoCA/index.txt'), place.path('keys/index.txt'));
  renameSync(place.path('demoCA/cacert.pem'), place.path('keys/ca.crt'));
  renameSync(place.path('demoCA/cakey.pem'), place.path('keys/dh2048.pem'));
  renameSync(place.path(`keys/${GOOD}.pem`), place.path('keys/good.crt'));
  renameSync(place.path('old.crl'), place.path('keys/crl.pem'));
  const number = String(numberOf(place, place.read('keys/crl.pem')));
  expect(await place.json('import ca .')).toMatchObject({
    imported: ROWS,
    withoutCertificate: [],
    crlNumber: number,
  });
});

const append = (name, text) => (place) => appendFileSync(place.path(name), text);
const replace = (name, text) => (place) => writeFileSync(place.path(name), text);
const forged = leaf(root({ subject: 'Old CA' }), { serial: 0x12n }).pem;

test.each([
  [
    'a bad last row',
    append('demoCA/index.txt', 'R\t300101000000Z\n'),
    `index.txt, line ${ROWS + 1}: a row has`,
  ],
  ['a bad crlnumber', replace('demoCA/crlnumber', 'ten'), 'crlnumber, line 1: "ten"'],
  [
    'a cut certificate',
    replace('demoCA/newcerts/12.pem', forged.slice(0, 200)),
    'line 3: demoCA/newcerts/12.pem',
  ],
  [
    'a certificate of another key',
    replace('demoCA/newcerts/12.pem', forged),
    'line 3: demoCA/newcerts/12.pem',
  ],
])('%s is named, and nothing is imported', async (_, damage, words) => {
  const place = copy();
  damage(place);
  expect(await place.refused('import ca demoCA')).toContain(words);
  expect((await place.json('list ca')).items).toEqual([]);
});

test('another CA’s database is refused until that CA is brought in', async () => {
  const place = await withFreshCa();
  const old = model.path('demoCA');
  expect(await place.refused(['import', 'ca', old])).toContain('--issuer-cert');
  expect(await place.refused('import ca ca')).toContain('There is no index.txt in ca');
  expect((await place.json('list ca')).items).toEqual([]);
});

test('a database of easy-rsa 3 comes in with its revoked and renewed certificates', async () => {
  const place = commandsIn(scratchFolder());
  const script = 'usr/share/easy-rsa/easyrsa';
  const path = join(existsSync(`/${script}`) ? '/' : fetchPackage('easy-rsa'), script);
  const env = { ...process.env, EASYRSA_BATCH: '1', EASYRSA_ALGO: 'ec', EASYRSA_CURVE: 'prime256v1' };
  cpSync(join(path, '..'), place.cwd, { recursive: true });
  for (const words of [
    'init-pki',
    'build-ca nopass',
    '--days=10 build-server-full vpn.example.test nopass',
    'build-client-full alice nopass',
    'build-client-full bob nopass',
    'revoke bob keyCompromise',
    'renew vpn.example.test nopass',
    'gen-crl',
  ]) {
    execFileSync('./easyrsa', words.split(' '), { cwd: place.cwd, env, stdio: 'pipe' });
  }
  expect(readdirSync(place.path('pki/revoked/certs_by_serial'))).toHaveLength(1);

  await place.ok('init ca --issuer-cert pki/ca.crt --issuer-key pki/private/ca.key');
  const result = await place.json('import ca . --family vpn');
  expect(result).toMatchObject({ imported: 4, revoked: 1, withoutCertificate: [], warnings: [] });
  expect(entriesOf(place, await place.ok('crl ca'))).toEqual(entriesOf(place, place.read('pki/crl.pem')));
  expect((await place.json('revoke ca vpn --dns vpn.example.test')).revoked).toHaveLength(2);
  await place.ok('issue ca OpenVPNClient --email carol@example.test --out carol');
  await place.ok('crl ca --out new.crl');
  const verify =
    'verify -CAfile pki/ca.crt -crl_check -CRLfile new.crl -purpose sslclient carol.crt pki/issued/alice.crt';
  expect(place.openssl(verify).stdout).toBe('carol.crt: OK\npki/issued/alice.crt: OK\n');
});
