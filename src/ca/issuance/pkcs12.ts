import { errorWith } from '../../base/errors.js';
import { DEFAULT_LIMITS } from '../../base/limits.js';
import { read } from '../../input/read.js';
import { addon } from '../../native/addon.js';
import { replyTo } from '../../native/mailbox.js';
import { Certificate } from '../../x509/certificate.js';
import { BYTES } from '../../x509/certificate-input.js';
import type { Issued } from '../types.js';

/** A PKCS#12 file with the key, the certificate and its chain, under AES-256. */
export async function toPkcs12(
  issued: Pick<Issued, 'certificate' | 'privateKey' | 'chain'>,
  passphrase: string,
): Promise<Buffer> {
  if (typeof passphrase !== 'string' || passphrase === '' || passphrase.includes('\0')) {
    throw errorWith(
      'INVALID_ARGUMENT',
      'A PKCS#12 file needs a passphrase: a string that is not empty, with no NUL.',
    );
  }
  if (issued?.privateKey === undefined) {
    throw errorWith(
      'INVALID_ARGUMENT',
      'A PKCS#12 file needs the private key, which stays with whoever made the CSR.',
    );
  }
  const [key] = read(issued.privateKey, {
    wanted: ['privateKey'],
    source: 'privateKey',
    limits: DEFAULT_LIMITS,
  });
  const certificate = new Certificate(issued.certificate);
  const chain = [certificate, ...Certificate.allFrom(issued.chain)].map((member) => member[BYTES]);
  const label = certificate.commonName ?? certificate.altNames[0]?.value ?? certificate.subject;
  // A friendly name is a BMPString (RFC 2985, 5.5.1), and libcrypto refuses any character beyond that plane.
  const name = label.replace(/[\u{10000}-\u{10ffff}]/gu, '\ufffd');
  return replyTo((mailbox, ticket) =>
    addon.makePkcs12Async(mailbox, ticket, key?.der ?? Buffer.alloc(0), chain, passphrase, name),
  );
}
