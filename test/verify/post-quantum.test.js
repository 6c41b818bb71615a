// A signed chain needs the openssl command of 3.5 or later, which `npm run with-openssl` brings.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { explain, libcrypto, Verifier } from 'certpath';
import { expect, test } from 'vitest';
import { runInProcess } from '../cli/commands.js';
import {
  der,
  leaf,
  openssl,
  opensslVerify,
  opensslVersion,
  root,
  scratchFolder,
  writeFile,
} from '../pki/index.js';
import { isAtLeast } from '../scenarios/index.js';
import { verdict } from './verdicts.js';

const cwd = scratchFolder();
const read = (name) => readFileSync(join(cwd, name));
const inspected = async (...names) =>
  JSON.parse((await runInProcess(['inspect', '--json', ...names.map((name) => join(cwd, name))])).stdout);
const isKnown = isAtLeast(libcrypto.version, '3.5');

test('a leaf with an ML-DSA key is named on any libcrypto, and accepted only by one that knows it', async () => {
  const anchor = root();
  const spki = der.sequence(
    der.sequence(der.oid('2.16.840.1.101.3.4.3.17')),
    der.bitString(randomBytes(1312)),
  );
  const holder = leaf(anchor, { spki });
  expect(new Verifier({ trust: anchor.der, purpose: 'any' }).verifySync(holder.der).ok).toBe(isKnown);
  writeFile(cwd, 'holder.pem', holder);
  expect(JSON.stringify(await inspected('holder.pem'))).toContain('"key":"ML-DSA-44"');
});

if (isKnown && isAtLeast(opensslVersion(), '3.5')) {
  function make(name, type, issuer) {
    const by = issuer ? ` -CA ${issuer}.pem -CAkey ${issuer}.key` : '';
    const words = `req -x509 -newkey ${type} -noenc -keyout ${name}.key -out ${name}.pem -subj /CN=${name}${by}`;
    expect(openssl(words.split(' '), { cwd }).status).toBe(0);
  }

  test('an ML-DSA chain gets the verdicts of openssl verify, and its keys are named and matched', async () => {
    make('root', 'ML-DSA-87');
    make('ca', 'ML-DSA-65', 'root');
    make('leaf', 'ML-DSA-44', 'ca');
    expect(opensslVerify('-trusted root.pem -untrusted ca.pem leaf.pem'.split(' '), { cwd }).ok).toBe(true);
    const verify = (target, options) =>
      new Verifier({ trust: read('root.pem'), purpose: 'any', ...options }).verify(target, {
        untrusted: read('ca.pem'),
      });
    const { chain } = await verify(read('leaf.pem'));
    expect(chain.map(({ subject }) => subject)).toEqual(['CN=leaf', 'CN=ca', 'CN=root']);
    const forged = Buffer.from(chain[0].der);
    forged[forged.length - 100] ^= 1;
    expect(verdict(await verify(forged))).toBe('CERT_SIGNATURE_FAILURE at 0');
    expect(explain(await verify(read('leaf.pem'), { securityLevel: 4 })).problems[0].cause).toContain(
      'type ML-DSA-44',
    );

    expect(openssl('req -new -key leaf.key -subj /CN=x -out leaf.csr'.split(' '), { cwd }).status).toBe(0);
    const text = JSON.stringify(await inspected('leaf.pem', 'leaf.key', 'leaf.csr'));
    expect(text.match(/"key":"ML-DSA-44"/g)).toHaveLength(3);
    const hashes = text.match(/"publicKeySha256":"[^"]+"/g);
    expect(hashes).toEqual(Array(3).fill(hashes[0]));
  });
}
