import { afterAll, expect, test } from 'vitest';
import { leaf, root } from '../../pki/index.js';
import { startPostgres } from '../../postgres/server.js';
import { fileOf, refusal } from '../world.js';
import { open, sessionOn, setUp } from './postgres-world.js';

const postgres = await startPostgres();
afterAll(() => postgres.remove());

test('sslmode=verify-full connects only over TLS, to a server that sslrootcert vouches for by its name', async () => {
  const { url } = await setUp(postgres);
  const anchor = root();
  const secure = (trusted) => `${url}?sslmode=verify-full&sslrootcert=${fileOf(trusted.pem)}`;
  const refused = (trusted, cause) =>
    expect(open(secure(trusted))).rejects.toMatchObject(refusal('STORE_UNAVAILABLE', cause));
  await refused(anchor, /SSL/);
  await postgres.useTls(leaf(anchor, { subjectAltName: [{ dns: 'localhost' }] }));
  await refused(anchor, /altnames/);
  await postgres.useTls(leaf(anchor, { subjectAltName: [{ ip: '127.0.0.1' }] }));
  await refused(root({ subject: 'Other' }), /certificate/);
  expect(await (await open(secure(anchor))).statuses('1', ['02'])).toEqual(['good']);
  const session = await sessionOn(secure(anchor));
  expect(await session.query('SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()')).toEqual([
    { ssl: true },
  ]);
});
