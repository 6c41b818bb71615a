// CAs in scratch folders, and a quick way to give one a history.
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { CertificateAuthority, ssl } from 'certpath/ca';
import { DATABASE_FILE } from '../../dist/ca/folder/layout.js';
import { openSqliteStore } from '../../dist/ca/store/sqlite/open.js';
import { planRequest } from '../../dist/ca/templates/index.js';
import { randomSerials } from '../../dist/ca/values/serial-number.js';
import { scratchFolder } from '../../test/pki/index.js';

const CHUNK = 20_000;
const DAY = 86_400;

/** Spread over the whole range, so that new names and look-ups land all over the indexes. */
export const hostName = (number) =>
  `${createHash('sha1').update(String(number)).digest('hex').slice(0, 16)}.example.test`;

export const serverRequest = (dns) => ({ template: 'SSLServer', dns });

export async function newAuthority() {
  const dir = scratchFolder();
  const passphrase = 'only a benchmark';
  await CertificateAuthority.init(dir, { passphrase, publicUrl: 'http://ca.example.test' });
  return { dir, authority: await CertificateAuthority.open(dir, { passphrase }) };
}

/**
 * Records `size` servers through the store's own interface, with their names,
 * collision keys and audit rows. Only the signing is left out: all share one DER. One in ten is
 * superseded by a later one. Gives the serial numbers, and how many hosts there are.
 */
export async function stock({ dir, authority }, size) {
  const [{ certificate }] = await authority.certify('ssl', [serverRequest(hostName(-1))]);
  const { der } = certificate;
  const store = await openSqliteStore(join(dir, DATABASE_FILE));
  const now = Math.floor(Date.now() / 1000);
  const serials = [];
  const hosts = Math.round(size * 0.9);
  let writing;
  for (let start = 0; start < size; ) {
    const end = Math.min(start + CHUNK, start < hosts ? hosts : size);
    const certificates = randomSerials(end - start).map((serial, at) => {
      const request = serverRequest(hostName((start + at) % hosts));
      const { family, template, fields, names, collisionKey } = planRequest(ssl, request, at);
      const notAfter = now + DAY + Math.floor((360 * DAY * (start + at)) / size);
      serials.push(serial);
      return { serial, family, template, fields, names, collisionKey, notAfter, der };
    });
    await writing;
    writing = store.recordBatch({ issuer: '1', certificates, actor: 'bench', now });
    start = end;
  }
  await writing;
  await store.close();
  return { serials, hosts };
}
