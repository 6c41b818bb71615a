import { createPrivateKey, generateKeyPairSync } from 'node:crypto';
import { Certificate, Crl, TrustStore, Verifier } from 'certpath';
import { describe, expect, test } from 'vitest';
import { runCertpath } from '../cli/commands.js';
import { der, leaf as newLeaf, toPem, withTrust, writeFile } from '../pki/index.js';
import {
  dersOf,
  errorOf,
  folder,
  keyDer,
  made,
  open,
  output,
  pkcs7,
  pkcs12,
  plainPkcs12,
  readAll,
  revoking,
} from './samples.js';

const { leaf, intermediate, root } = made;
const verifier = new Verifier({ trust: root.pem, purpose: 'sslclient' });
const unordered = [root.der, leaf.der, intermediate.der];
const protect = (data, passphrase = 'secret') => ({ data, passphrase });

describe('PKCS#7', () => {
  const make = 'crl2pkcs7 -in revoking -certfile issuers';
  test.each([
    ['PEM', output(make)],
    ['DER', output(`${make} -outform DER`)],
    ['base64', output(`${make} -outform DER`).toString('base64')],
    ['a CERTIFICATE block', toPem('CERTIFICATE', output(`${make} -outform DER`))],
  ])('gives its certificates as %s', (_, input) => {
    expect(dersOf(Certificate.allFrom(input))).toEqual(dersOf([root, intermediate]));
  });

  test('gives its CRLs', () => expect(dersOf(Crl.allFrom(output(make)))).toEqual(dersOf([revoking])));

  test('a streamed message gives its certificates, and nothing of its content', () => {
    const signed = output('cms -sign -stream -nodetach -in root -signer leaf -inkey key -outform DER');
    expect(signed[1]).toBe(0x80);
    expect(dersOf(Certificate.allFrom(signed))).toEqual(dersOf([leaf]));
  });
});

describe.each([
  ['PKCS#7', (list) => pkcs7(list)],
  ['PKCS#7 in BER', (list) => pkcs7(list, open)],
  ['PKCS#12', (list) => protect(plainPkcs12(list), '')],
  ['PKCS#12 in BER', (list) => protect(plainPkcs12(list, open), '')],
])('%s', (_, pack) => {
  test('as a target has its leaf verified', () => {
    expect(dersOf(verifier.verifySync(pack(unordered)).chain)).toEqual(dersOf([leaf, intermediate, root]));
  });

  test('with two leaves is no target, but may be untrusted', () => {
    const both = pack([...unordered, newLeaf(intermediate, { subject: 'other' }).der]);
    expect(errorOf(() => verifier.verifySync(both)).code).toBe('AMBIGUOUS_INPUT');
    expect(verifier.verifySync(leaf.der, { untrusted: both }).ok).toBe(true);
  });

  test('keeps an outer length that libcrypto would write shorter', () => {
    const odd = Buffer.concat([Buffer.of(0x30, 0x83, 0), leaf.der.subarray(2)]);
    expect(new Certificate(pack([odd])).der).toEqual(odd);
  });
});

test('in PEM a CA before its leaf is refused, and never reordered', () => {
  const anyPurpose = new Verifier({ trust: root.pem, purpose: 'any' });
  expect(() => anyPurpose.verifySync(intermediate.pem + leaf.pem)).toThrow(
    expect.objectContaining({ code: 'AMBIGUOUS_INPUT' }),
  );
});

describe('PKCS#12', () => {
  const file = pkcs12();

  test.each([
    ['AES', '', 'secret'],
    ['3DES and SHA-1', '-certpbe PBE-SHA1-3DES -keypbe PBE-SHA1-3DES -macalg sha1', 'secret'],
    ['no MAC', '-nomac -certpbe aes-256-cbc', 'secret'],
    ['no encryption', '-certpbe NONE -keypbe NONE', 'secret'],
    ['a passphrase outside ASCII', '-certpbe PBE-SHA1-3DES', 'pä密'],
    ['an empty passphrase', '', ''],
  ])('opens with %s', (_, flags, passphrase) => {
    const data = pkcs12(flags, passphrase);
    for (const form of [passphrase, Buffer.from(passphrase)]) {
      expect(dersOf(readAll(protect(data, form)))).toEqual(
        dersOf([leaf, root, intermediate, { der: keyDer }]),
      );
    }
    expect(errorOf(() => readAll(protect(data, 'wrong'))).code).toBe('WRONG_PASSPHRASE');
  });

  test('opens with RC2', () => expect(verifier.verifySync(protect(pkcs12('-legacy'))).ok).toBe(true));

  test('names the cause where RC2 cannot be had', async () => {
    const old = writeFile(folder, 'old', pkcs12('-legacy'));
    // Node's own libcrypto has the legacy provider built in.
    const env = {
      ...process.env,
      CERTPATH_LIBCRYPTO: 'system',
      OPENSSL_MODULES: folder,
      CERTPATH_PASSPHRASE: 'secret',
    };
    const { stderr } = await runCertpath(['verify', '-trusted', old, old], { env });
    expect(stderr).toMatch(/RC2 that the loaded libcrypto cannot use: its legacy provider is not available/);
  });

  test('is trust, also off the event loop, and the empty passphrase needs no saying', async () => {
    const all = dersOf([leaf, root, intermediate]);
    expect(dersOf((await TrustStore.fromAsync(protect(file))).certificates)).toEqual(all);
    expect(dersOf(new TrustStore(pkcs12('', '')).certificates)).toEqual(all);
    expect(errorOf(() => new TrustStore(file)).code).toBe('PASSPHRASE_REQUIRED');
    await expect(TrustStore.fromAsync(protect(file, 'x'))).rejects.toMatchObject({
      code: 'WRONG_PASSPHRASE',
    });
  });

  test('from a peer is not opened unasked, in any form', () => {
    const data = pkcs12('', '');
    for (const input of [
      data,
      [data],
      data.toString('base64'),
      toPem('CERTIFICATE', data),
      { raw: data },
      { data },
    ]) {
      expect(errorOf(() => verifier.verifySync(input)).code).toBe('PASSPHRASE_REQUIRED');
      expect(errorOf(() => verifier.verifySync(leaf.der, { untrusted: input })).code).toBe(
        'PASSPHRASE_REQUIRED',
      );
    }
    expect(errorOf(() => verifier.verifySync(leaf.der, { untrusted: pkcs7([data]) })).code).toBe(
      'PASSPHRASE_REQUIRED',
    );
    expect(verifier.verifySync(protect(data, '')).ok).toBe(true);
  });

  test('may not ask for endless iterations', () => {
    const [, content, mac] = der.children(file);
    const [digest, salt] = der.children(der.sequence(mac));
    const costly = (count) =>
      der.sequence(
        der.integer(3),
        der.sequence(content),
        der.sequence(der.sequence(digest), der.octetString(salt), der.integer(count)),
      );
    expect(readAll(protect(costly(2048)))).toHaveLength(4);
    for (const count of [5_000_001, 2 ** 31 - 1, 2n ** 70n]) {
      expect(errorOf(() => readAll(protect(costly(count)))).code).toBe('TOO_MANY_ITERATIONS');
    }
    const slow = pkcs12('-iter 100001', '');
    expect(errorOf(() => readAll(slow)).code).toBe('PASSPHRASE_REQUIRED');
    expect(readAll(protect(slow, ''))).toHaveLength(4);
  });

  test('a bag carries no trust settings', () => {
    expect(errorOf(() => readAll(plainPkcs12([withTrust(root, { trust: ['clientAuth'] }).der]))).code).toBe(
      'DAMAGED_INPUT',
    );
  });
});

describe('private keys', () => {
  const rsa = generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey;
  const ec = createPrivateKey(leaf.keyPem);

  test.each([
    ['pkcs8', 'aes-256-cbc', ec],
    ['pkcs8', 'des-ede3-cbc', generateKeyPairSync('ed25519').privateKey],
    ['pkcs1', 'des-ede3-cbc', rsa],
    ['sec1', 'aes-128-cbc', ec],
  ])('%s with %s', (format, cipher, key) => {
    const plain = {
      kind: 'privateKey',
      format,
      encrypted: false,
      der: key.export({ type: format, format: 'der' }),
    };
    const sealed = key.export({ type: format, format: 'pem', cipher, passphrase: 'secret' });
    expect(readAll(plain.der)).toMatchObject([plain]);
    expect(readAll(key.export({ type: format, format: 'pem' }))).toMatchObject([plain]);
    for (const data of [sealed, sealed.replaceAll('\n', ' '), sealed.replaceAll('\n', '\\n')]) {
      expect(readAll(protect(data))).toMatchObject([plain]);
    }
    expect(readAll(sealed)).toMatchObject([{ kind: 'privateKey', format, encrypted: true }]);
    expect(errorOf(() => readAll(protect(sealed, 'wrong'))).code).toBe('WRONG_PASSPHRASE');
    expect(dersOf(Certificate.allFrom(protect(sealed + leaf.pem, 'wrong')))).toEqual(dersOf([leaf]));
  });

  test('scrypt, as DER', () => {
    const sealed = output('pkcs8 -topk8 -in key -scrypt -passout pass:secret -outform DER');
    expect(readAll(sealed, { passphrase: 'secret' })[0].der).toEqual(keyDer);
  });
});

describe('certpath verify', () => {
  const verify = (line, env) =>
    runCertpath(['verify', ...line.split(' ')], { cwd: folder, env: { ...process.env, ...env } });

  test('takes the leaf of PKCS#7, and of PKCS#12 with CERTPATH_PASSPHRASE', async () => {
    writeFile(folder, 'p7', pkcs7(unordered));
    writeFile(folder, 'p12', pkcs12());
    const { status, stdout } = await verify('-show_chain -trusted root -untrusted p7 p7 p12', {
      CERTPATH_PASSPHRASE: 'secret',
    });
    expect([status, stdout.match(/depth=0: CN ?= ?leaf/g).length]).toEqual([0, 2]);
    expect(await verify('-trusted issuers p12')).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('CERTPATH_PASSPHRASE'),
    });
  });

  const second = `block 2, line ${root.pem.split('\n').length}`;
  test.each([
    ['damaged', intermediate.pem.replace('\nMI', '\n!!'), 'is not valid base64'],
    ['indented', intermediate.pem.replace(/^/gm, '  '), 'is left out'],
  ])('warns of a block that libcrypto passes over because it is %s', async (name, block, words) => {
    writeFile(folder, name, root.pem + block);
    const { status, stdout, stderr } = await verify(`-trusted ${name} intermediate`);
    expect([status, stdout]).toEqual([0, 'intermediate: OK\n']);
    expect(stderr).toMatch(new RegExp(`^certpath: warning: ${name} \\(${second}\\) ${words}.*\n$`));
  });

  test('does not warn of a block that is commented out', async () => {
    writeFile(folder, 'commented', `${root.pem}#${intermediate.pem}`);
    expect(await verify('-trusted commented intermediate')).toMatchObject({ status: 0, stderr: '' });
  });
});
