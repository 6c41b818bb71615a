// One CA's certificates, as a certpath folder, as an index for `openssl ocsp`, and as requests.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CertificateAuthority } from 'certpath/ca';
import { der, openssl, scratchFolder, writeFile } from '../../test/pki/index.js';
import { stock } from '../authority/stock.js';

export const PASSPHRASE = 'only a benchmark';
const NONCE_BYTES = 16;
const NONCE_OID = '1.3.6.1.5.5.7.48.1.2';

/** The hash algorithm and the issuer's two hashes, as `openssl ocsp` writes them. */
function issuerIdOf(issuerFile) {
  const file = join(scratchFolder(), 'request');
  openssl(['ocsp', '-issuer', issuerFile, '-serial', '1', '-no_nonce', '-reqout', file]);
  // They lie between the heads of five sequences and the serial number.
  return readFileSync(file).subarray(10, -3);
}

function ocspRequest(issuerId, serial, nonce) {
  const item = der.sequence(der.sequence(issuerId, der.integer(BigInt(`0x${serial}`))));
  const extension = nonce && der.sequence(der.oid(NONCE_OID), der.octetString(der.octetString(nonce)));
  return der.sequence(der.sequence(der.sequence(item), nonce && der.explicit(2, der.sequence(extension))));
}

function httpRequest(body, keptAlive) {
  const head = [
    'POST /ca/ocsp HTTP/1.1',
    'Host: 127.0.0.1',
    `Connection: ${keptAlive ? 'keep-alive' : 'close'}`,
    'Content-Type: application/ocsp-request',
    `Content-Length: ${body.length}`,
  ];
  return Buffer.concat([Buffer.from(`${head.join('\r\n')}\r\n\r\n`), body]);
}

/** The load asks about `size` good certificates. `spare` are more, to revoke meanwhile. */
export async function newWorkload(keyType, size) {
  const dir = scratchFolder();
  const folder = scratchFolder();
  await CertificateAuthority.init(dir, { passphrase: PASSPHRASE, keyType });
  const authority = await CertificateAuthority.open(dir, { passphrase: PASSPHRASE });
  const { serials: all, hosts } = await stock({ dir, authority }, size * 2);
  const { certificate, keyFile } = (await authority.issuers()).at(-1);
  await authority.close();

  // The stock's oldest tenth is superseded.
  const revoked = all.length - hosts;
  const serials = all.slice(revoked, revoked + size);
  const rows = all.map((serial, at) => {
    const [kind, revocation] = at < revoked ? ['R', '260101000000Z,superseded'] : ['V', ''];
    return `${kind}\t491231000000Z\t${revocation}\t${serial}\tunknown\t/CN=${at}\n`;
  });
  const issuerFile = writeFile(folder, 'issuer.pem', certificate.pem);
  const issuerId = issuerIdOf(issuerFile);

  /** The file of requests, and where load.c finds things in each. */
  function requests({ nonce, keptAlive }) {
    const list = serials.map((serial) =>
      httpRequest(ocspRequest(issuerId, serial, nonce && randomBytes(NONCE_BYTES)), keptAlive),
    );
    const serial = Buffer.from(serials[0], 'hex');
    const file = writeFile(folder, 'requests', Buffer.concat(list));
    return [file, list[0].length, list[0].indexOf(serial) + serial.length, nonce ? NONCE_BYTES : 0];
  }

  return {
    dir,
    keyFile,
    issuerFile,
    indexFile: writeFile(folder, 'index.txt', rows.join('')),
    spare: all.slice(revoked + size),
    question: (serial) => ocspRequest(issuerId, serial),
    requests,
  };
}
