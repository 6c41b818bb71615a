// Has a key that was just opened sign certificates, CRLs and OCSP answers on several threads at once.
// Prints how many of each verify. ThreadSanitizer runs this too.
import { createPublicKey, verify } from 'node:crypto';
import { Certificate } from 'certpath';
import { SoftwareKey } from '../../../dist/ca/signing/software-key.js';
import { der, leaf, root } from '../../pki/index.js';

const DIGESTS = { p256: 'sha256', p384: 'sha384', rsa: 'sha256', ed25519: null };
const now = Math.floor(Date.now() / 1000);

const sha1Id = der.sequence(der.oid('1.3.14.3.2.26'), der.NULL);
const hash = der.octetString(Buffer.alloc(20));
const request = [0, 1, 2, 3].reduce(
  (inner) => der.sequence(inner),
  der.sequence(sha1Id, hash, hash, der.integer(1)),
);
const basicResponse = (bytes) => der.children(der.children(bytes)[1])[1];

const good = { certificate: 0, crl: 0, ocsp: 0 };
for (const [type, digest] of Object.entries(DIGESTS)) {
  const ca = root({ key: type });
  const key = createPublicKey(ca.keyPem);
  const count = (kind, bytes) => {
    const [signed, , signature] = der.children(bytes);
    if (verify(digest, der.sequence(signed), key, signature.subarray(1))) good[kind]++;
  };
  const draft = {
    serialNumber: '01',
    subject: [['CN', 'a']],
    notBefore: now,
    notAfter: now,
    key: leaf(ca).key.spki,
  };
  for (let round = 0; round < 5; round++) {
    const opened = await SoftwareKey.fromInput(ca.keyPem, 'The key', Buffer.alloc(0));
    const signer = opened.signerFor(new Certificate(ca.der));
    const calls = [0, 1, 2].flatMap(() => [
      signer.certificates([draft]).then(([[bytes]]) => count('certificate', Buffer.from(bytes, 'latin1'))),
      signer
        .crl({ number: '01', thisUpdate: now, nextUpdate: now, entries: '' })
        .then((bytes) => count('crl', bytes)),
      signer.ocsp(request, [[0, 0, 0]], now, now).then((bytes) => count('ocsp', basicResponse(bytes))),
    ]);
    await Promise.all(calls);
  }
}
console.log(JSON.stringify(good));
