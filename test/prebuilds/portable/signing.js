// The authority's signing, below its store: a target need not have a database driver.
import assert from 'node:assert/strict';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { Certificate, Verifier } from 'certpath';
import { toPkcs12 } from '../../../dist/ca/issuance/pkcs12.js';
import { SoftwareKey } from '../../../dist/ca/signing/software-key.js';
import { addon } from '../../../dist/native/addon.js';
import { replyTo } from '../../../dist/native/mailbox.js';
import { ERROR_CODES } from '../../scenarios/error-codes.js';

// The bits of keyUsage and the reason code, from RFC 5280; the statuses, from RFC 6960.
const [DIGITAL_SIGNATURE, KEY_CERT_SIGN, CRL_SIGN] = [0, 5, 6];
const KEY_COMPROMISE = 1;
const [GOOD, REVOKED] = [0, 1];

const bytes = (binary) => Buffer.from(binary, 'latin1');

export async function checkSigning(keyType) {
  const now = Math.floor(Date.now() / 1000);
  // Past 2038, which a 32-bit `long` cannot hold.
  const dates = { notBefore: now - 60, notAfter: Date.UTC(2100, 0, 1) / 1000 };
  const draft = (serialNumber, more) => ({
    serialNumber,
    subject: [['CN', serialNumber]],
    ...dates,
    ...more,
  });

  const key = await SoftwareKey.generate(keyType);
  const rootDraft = draft('01', { key: key.publicKey, ca: true, keyUsage: [KEY_CERT_SIGN, CRL_SIGN] });
  const [[root]] = await key.signerFor(undefined).certificates([rootDraft]);
  const signer = key.signerFor(new Certificate(bytes(root)));
  const [[good, goodKey], [revoked]] = await signer.certificates(
    ['0a', '0b'].map((serial) => draft(serial, { key: 'p256', keyUsage: [DIGITAL_SIGNATURE] })),
  );
  const byNode = new X509Certificate(bytes(good));
  const privateKey = createPrivateKey({ key: bytes(goodKey), format: 'der', type: 'pkcs8' });
  assert.ok(byNode.verify(new X509Certificate(bytes(root)).publicKey));
  assert.ok(byNode.checkPrivateKey(privateKey));
  assert.equal(byNode.validTo, 'Jan  1 00:00:00 2100 GMT');

  const crl = await signer.crl({
    number: '01',
    thisUpdate: now - 60,
    nextUpdate: now + 3600,
    entries: `0b ${now - 30} ${KEY_COMPROMISE}`,
  });
  const verifier = new Verifier({ trust: bytes(root), crls: crl, crlCheck: 'leaf', purpose: 'any' });
  assert.equal((await verifier.verify(bytes(good))).ok, true);
  assert.equal((await verifier.verify(bytes(revoked))).error?.code, ERROR_CODES.CERT_REVOKED);

  for (const [certificate, status] of [
    [good, GOOD],
    [revoked, REVOKED],
  ]) {
    const request = await replyTo((...to) => addon.ocspRequestAsync(...to, certificate, root, true));
    const answer = await signer.ocsp(bytes(request), [[status, now - 30, KEY_COMPROMISE]], now, now + 3600);
    const judged = await replyTo((...to) =>
      addon.judgeOcspAsync(...to, request, answer, bytes(root), 300, 3600),
    );
    assert.deepEqual(judged.slice(0, 5), [0, '', status, now, now + 3600]);
  }

  const pem = privateKey.export({ type: 'pkcs8', format: 'pem' });
  const pfx = await toPkcs12({ certificate: bytes(good), privateKey: pem, chain: bytes(root) }, 'right');
  createSecureContext({ pfx, passphrase: 'right' });
  assert.throws(() => createSecureContext({ pfx, passphrase: 'wrong' }), /mac verif/i);
}
