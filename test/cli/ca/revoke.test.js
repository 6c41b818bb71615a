import { rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { intermediate, leaf, root, scratchFolder } from '../../pki/index.js';
import { commandsIn, withFreshCa } from './session.js';

test('keys that each match another revoked certificate are not called revoked already', async () => {
  const ca = await withFreshCa();
  await ca.ok('issue ca SSLClient --dns a.test --role one');
  await ca.ok('issue ca SSLClient --dns b.test --role two');
  await ca.ok('revoke ca ssl --role one');
  await ca.ok('revoke ca ssl --role two');
  expect(await ca.ok('revoke ca ssl --dns A.test. --role ONE')).toContain('Nothing to do');
  expect(await ca.refused('revoke ca ssl --dns a.test --role two')).toContain('nothing was revoked');
  expect(await ca.refused('revoke ca ssl --role a.test')).toContain('nothing was revoked');
});

test('an imported certificate that has the name but no family is not passed over in silence', async () => {
  const ca = await withFreshCa();
  writeFileSync(ca.path('index.txt'), 'V\t491231000000Z\t\t0A\tunknown\t/CN=a.test\n');
  await ca.ok('import ca index.txt');
  await ca.ok('issue ca SSLServer --dns a.test');
  expect(await ca.run('revoke ca ssl --dns a.test')).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/0A .*stays valid/),
  });
  await ca.ok('import ca index.txt --family ssl');
  expect((await ca.json('revoke ca ssl --dns a.test')).revoked).toMatchObject([{ serialNumber: '0A' }]);
});

test("the root's CRL is published though a revoked CA's key has been destroyed", async () => {
  const ca = await withFreshCa();
  await ca.ok('issue ca SSLClient --role a --out old');
  await ca.ok('rotate ca');
  expect(await ca.ok('revoke ca --issuing-ca 1')).toContain("is on the root's CRL");
  const [, stolen] = (await ca.json('show ca')).issuers;
  rmSync(stolen.keyFile);
  await ca.ok('crl ca --all --out all.crl');
  writeFileSync(ca.path('stolen.pem'), ca.read('old.crt').split(/(?=-----BEGIN)/)[1]);
  const { stderr } = ca.openssl('verify -CAfile ca/root.pem -crl_check -CRLfile all.crl stolen.pem');
  expect(stderr).toContain('certificate revoked');
});

test("an issuing CA under somebody else's root is not said to be on that root's CRL", async () => {
  const ca = commandsIn(scratchFolder());
  const anchor = root();
  writeFileSync(ca.path('root.pem'), anchor.pem);
  for (const command of ['init', 'rotate']) {
    const { pem, keyPem } = intermediate(anchor, { subject: command });
    writeFileSync(ca.path('sub.pem'), pem);
    writeFileSync(ca.path('sub.key'), keyPem);
    await ca.ok(`${command} ca --issuer-cert sub.pem --issuer-key sub.key --issuer-chain root.pem`);
  }
  const { status, stdout, stderr } = await ca.run('revoke ca --issuing-ca 1');
  expect(status, stderr).toBe(0);
  expect(stdout).not.toContain("root's CRL");
  expect(stderr).toMatch(/still trusted.*revoke the serial number \w+/);
});

test('an imported user is revoked with a new one of that name, and a match in another family is named', async () => {
  const ca = await withFreshCa();
  const row = (serial, name) => `V\t491231000000Z\t\t${serial}\tunknown\t/CN=${name}\n`;
  writeFileSync(ca.path('index.txt'), row('0A', 'bob') + row('0B', 'bob_laptop'));
  await ca.ok('import ca index.txt --family ssl');
  expect(await ca.refused('revoke ca vpn --dns bob')).toMatch(/nothing was revoked.*0A .*family ssl/);
  await ca.ok('issue ca SSLClient --dns bob');
  await ca.ok('issue ca OpenVPNServer --dns bob --out other');
  const { stdout, stderr } = await ca.run('revoke ca ssl --dns bob --json');
  expect(JSON.parse(stdout)).toMatchObject({
    revoked: [{ serialNumber: '0A' }, { template: 'SSLClient' }],
    remaining: [{ template: 'OpenVPNServer' }],
  });
  expect(stderr).toMatch(/is in the family vpn, so it stays valid/);
  expect(await ca.refused('revoke ca ssl --dns bob_laptop')).toContain('revoke by "name"');
  expect(await ca.ok('revoke ca ssl --name Bob_Laptop')).toContain('Revoked 1');
  expect(await ca.ok('revoke ca ssl --name Bob_Laptop')).toContain('Nothing to do');
});

test('the compromise of a superseded certificate names the grant that it ends, and its key is not signed again', async () => {
  const ca = await withFreshCa();
  await ca.ok('issue ca OpenVPNClient --email a@a.test --out old');
  const [{ serialNumber }] = (await ca.json('list ca')).items;
  await ca.ok(`grant create ca ${serialNumber} --role admin`);
  await ca.ok(`renew ca ${serialNumber} --out new`);
  expect(await ca.run(`revoke ca --serial ${serialNumber} --reason keyCompromise`)).toMatchObject({
    stdout: expect.stringContaining('Revoked 2'),
    stderr: expect.stringMatching(/The admin grant \w+ .* has ended/),
  });
  ca.openssl('req -new -key old.key -subj /CN=a -out old.csr');
  expect(await ca.refused('sign ca SSLClient old.csr --role a --out again')).toContain('compromised');
});

test('an import names the valid certificates that have a compromised key', async () => {
  const ca = commandsIn(scratchFolder());
  const anchor = root();
  const stolen = leaf(anchor, { serial: 10 });
  const files = {
    'ca.crt': anchor.pem,
    'ca.key': anchor.keyPem,
    '0A.pem': stolen.pem,
    '0B.pem': leaf(anchor, { serial: 11, key: stolen.key }).pem,
    'index.txt':
      'R\t491231000000Z\t200101000000Z,keyCompromise\t0A\tunknown\t/CN=a\nV\t491231000000Z\t\t0B\tunknown\t/CN=a\n',
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(ca.path(name), content);
  await ca.ok('init ca --issuer-cert ca.crt --issuer-key ca.key');
  expect((await ca.json('import ca index.txt')).warnings).toEqual([
    expect.stringMatching(/^0B is valid.*--serial 0A --reason keyCompromise/),
  ]);
  expect((await ca.json('revoke ca --serial 0A --reason keyCompromise')).revoked).toMatchObject([
    { serialNumber: '0B' },
  ]);
});
