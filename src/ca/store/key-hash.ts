// What identifies a key pair, however a certificate encodes it. The hash is stored, so it cannot change.
import { createHash, X509Certificate } from 'node:crypto';
import { childrenOf, type Element, elementAt, keyInfoOf, Tag } from '../../input/der.js';

/** rsaEncryption, RSAES-OAEP, RSASSA-PSS, and X.500's own. */
const RSA = /^(2a864886f70d0101(01|07|0a)|55080101)$/;
const EC = '2a8648ce3d0201';
const ED25519 = '2b6570';

const contentOf = (der: Buffer, { contentStart, end }: Element): Buffer => der.subarray(contentStart, end);

/** Keeps only what the private key follows from. Undefined unless `info` is a SubjectPublicKeyInfo in DER. */
function essenceOf(der: Buffer, info: Element | undefined): [kind: string, bytes: Buffer] | undefined {
  const [algorithm, bits] = info ? childrenOf(der, info, 2) : [];
  const [oid] = algorithm ? childrenOf(der, algorithm, 1) : [];
  if (oid?.tag !== Tag.Oid || bits?.tag !== Tag.BitString || der[bits.contentStart] !== 0) return undefined;
  const kind = contentOf(der, oid).toString('hex');
  const key = contentOf(der, bits).subarray(1);
  // A point and its negative have one x, and whoever has the private key of either has both (SEC 1, 2.3.3).
  if (kind === EC) return ['ec', key.subarray(1, (key[0] ?? 0) < 4 ? key.length : (key.length + 1) / 2)];
  // Likewise: the last bit is the sign (RFC 8032, 5.1.2).
  if (kind === ED25519)
    return ['ed25519', Buffer.from(key.map((byte, at) => (at === 31 ? byte & 0x7f : byte)))];
  if (!RSA.test(kind)) return [kind, key];
  // One private exponent factors the modulus, and so gives all the others.
  const pair = elementAt(key, 0);
  const [modulus] = pair?.tag === Tag.Sequence ? childrenOf(key, pair, 1) : [];
  if (modulus?.tag !== Tag.Integer) return undefined;
  const digits = contentOf(key, modulus);
  return ['rsa', digits.subarray(digits.findIndex((byte) => byte !== 0))];
}

/** libcrypto reads BER too, but takes a hundred times as long. */
function reencoded(der: Buffer): ReturnType<typeof essenceOf> {
  try {
    const info = new X509Certificate(der).publicKey.export({ type: 'spki', format: 'der' });
    return essenceOf(info, elementAt(info, 0));
  } catch {
    // A key that libcrypto cannot read cannot come in a CSR either.
    return undefined;
  }
}

/** Undefined for a record that was imported without its certificate. */
export function keyHashOf(certificate: Uint8Array | null | undefined): string | undefined {
  if (!certificate) return undefined;
  const der = Buffer.from(certificate.buffer, certificate.byteOffset, certificate.length);
  const essence = essenceOf(der, keyInfoOf(der)) ?? reencoded(der);
  return essence && createHash('sha256').update(`${essence[0]}:`).update(essence[1]).digest('base64url');
}
