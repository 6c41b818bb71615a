import { onTestFinished } from 'vitest';
import { Address } from '../../../src/ca/store/postgres/address.ts';
import { beginLocked } from '../../../src/ca/store/postgres/lock.ts';
import { openPostgresStore } from '../../../src/ca/store/postgres/open.ts';
import { migrate } from '../../../src/ca/store/postgres/schema.ts';
import { Session } from '../../../src/ca/store/postgres/session.ts';
import { addIssuers, batch, certificate } from './contract.js';

export async function open(url) {
  const store = await openPostgresStore(new Address(url));
  onTestFinished(() => store.close());
  return store;
}

export async function sessionOn(url) {
  const session = await Session.open(new Address(url));
  onTestFinished(() => session.close());
  return session;
}

export async function migrateTo(url, steps) {
  const session = await sessionOn(url);
  try {
    await beginLocked(session);
    await migrate(session, steps);
    await session.query('UPDATE ca SET live = true; COMMIT');
  } finally {
    await session.close();
  }
  return url;
}

/** A store in which 02 has superseded 01. */
export async function setUp(postgres) {
  const url = await migrateTo(await postgres.newDatabase());
  const store = await open(url);
  await addIssuers(store);
  for (const serial of ['01', '02'])
    await store.recordBatch(batch([certificate(serial, { collisionKey: 'k' })]));
  return { url, store };
}
