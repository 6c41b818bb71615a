// Reports which of several anchors with one subject and key ends a chain, after each way of adding to the store.
import { TrustStore, Verifier, VerifyErrorCode } from 'certpath';
import { crl, leaf, root } from '../../pki/index.js';

const first = root({ subject: 'Same', serial: 1 });
const namesakes = [first, ...[2, 3, 4, 5].map((serial) => root({ subject: 'Same', serial, key: first.key }))];
const crowd = Array.from({ length: 220 }, (_, index) => root({ subject: `Root ${index}` }));
const ders = (list) => list.map(({ der }) => der);
const target = leaf(first).der;
const anchorIn = (trust, options) =>
  new Verifier({
    trust,
    purpose: 'any',
    tolerate: [VerifyErrorCode.UNABLE_TO_GET_CRL],
    ...options,
  }).verifySync(target).chain[1].serialNumber;

const store = new TrustStore(ders(namesakes));
console.log(
  JSON.stringify([
    anchorIn(store),
    anchorIn(store.addCertificates(crowd[0].der)),
    anchorIn(store.addCrls(crl(crowd[0]).der)),
    anchorIn(ders([...namesakes, ...crowd])),
    anchorIn(ders([...namesakes, ...crowd]), { accelerate: false }),
  ]),
);
