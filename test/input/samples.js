// One object of each kind, in the forms that openssl gives it.
import { readFileSync } from 'node:fs';
import { DEFAULT_LIMITS } from '../../src/base/limits.ts';
import { read } from '../../src/input/read.ts';
import { chain, crl, der, openssl, root, scratchFolder, toPem, writeFiles } from '../pki/index.js';

export const ALL_KINDS = ['certificate', 'crl', 'request', 'privateKey', 'publicKey'];
export const folder = scratchFolder();
export const made = chain();
export const stranger = root({ subject: 'Stranger' });
export const revoking = crl(made.intermediate, { entries: [made.leaf] });
writeFiles(folder, { ...made, revoking, key: made.leaf.keyPem, issuers: [made.root, made.intermediate] });

/** What an openssl command writes. `leaf`, `intermediate`, `root`, `issuers`, `revoking` and `key` are files. */
export function output(line, input = '') {
  const { status, stderr } = openssl([...line.split(' '), '-out', 'out'], { cwd: folder, input });
  if (status !== 0) throw new Error(stderr);
  return readFileSync(`${folder}/out`);
}

export const pkcs12 = (flags = '', passphrase = 'secret') =>
  output(`pkcs12 -export -in leaf -inkey key -certfile issuers -passout pass:${passphrase} ${flags}`.trim());

export const keyDer = output('pkcs8 -topk8 -nocrypt -in key -outform DER');
const sample = (kind, label, bytes) => ({ kind, der: bytes, pem: toPem(label, bytes) });
export const SAMPLES = [
  sample('certificate', 'CERTIFICATE', made.leaf.der),
  sample('certificate', 'CERTIFICATE', made.root.der),
  sample('crl', 'X509 CRL', revoking.der),
  sample('request', 'CERTIFICATE REQUEST', output('req -new -key key -subj /CN=a -outform DER')),
  sample('privateKey', 'PRIVATE KEY', keyDer),
  sample('publicKey', 'PUBLIC KEY', output('pkey -in key -pubout -outform DER')),
];

export const readAll = (input, more) =>
  read(input, { wanted: ALL_KINDS, source: 'in.pem', limits: DEFAULT_LIMITS, ...more });
export const dersOf = (list) => list.map((item) => item.der.toString('base64'));

export function errorOf(run) {
  try {
    run();
  } catch (error) {
    return error;
  }
  throw new Error('Nothing was thrown.');
}

const DATA = der.oid('1.2.840.113549.1.7.1');
export const open = (tag, ...parts) => Buffer.concat([Buffer.of(tag, 0x80), ...parts, Buffer.of(0, 0)]);

/** A bundle in exactly this order. `wrap` is `der.tlv`, or `open` for indefinite lengths. */
export const pkcs7 = (certificates, wrap = der.tlv) =>
  wrap(
    0x30,
    der.oid('1.2.840.113549.1.7.2'),
    wrap(
      0xa0,
      wrap(0x30, der.integer(1), der.setOf([]), wrap(0x30, DATA), wrap(0xa0, ...certificates), der.setOf([])),
    ),
  );

/** With no MAC and no encryption, in exactly this order. */
export function plainPkcs12(certificates, wrap = der.tlv) {
  const octets = (bytes) =>
    wrap === open
      ? open(0x24, der.octetString(bytes.subarray(0, 9)), open(0x24, der.octetString(bytes.subarray(9))))
      : der.octetString(bytes);
  const typed = (type, value) => wrap(0x30, type, wrap(0xa0, value));
  const bags = certificates.map((bytes) =>
    typed(der.oid('1.2.840.113549.1.12.10.1.3'), typed(der.oid('1.2.840.113549.1.9.22.1'), octets(bytes))),
  );
  const safes = wrap(0x30, typed(DATA, octets(wrap(0x30, ...bags))));
  return wrap(0x30, der.integer(3), typed(DATA, octets(safes)));
}
