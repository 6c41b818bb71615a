// Writes, OCSP, short reads, CRLs and counts each have connections of their own, so that none starves another.
import { errorWith } from '../../../base/errors.js';
import { fill } from '../sqlite/transfer.js';
import type { Store } from '../store.js';
import type { Address } from './address.js';
import { readRows } from './bulk.js';
import * as grants from './grants.js';
import { Lane } from './lane.js';
import { beginLocked } from './lock.js';
import * as reads from './reads.js';
import { headerOf, knownHeader, MIGRATIONS, migrate } from './schema.js';
import { search } from './search.js';
import { Session } from './session.js';
import { statusReader } from './statuses.js';
import { Writer } from './writer.js';
import * as writes from './writes.js';

const READERS = 3;

/** Brings the schema up to date, and gives the id of the move that filled it. */
async function prepare(session: Session): Promise<string> {
  const header = await headerOf(session);
  if (!header) {
    throw errorWith(
      'CA_NOT_FOUND',
      `There is no CA in ${session.label}. Check the URL, or bring the CA there with "certpath ca move".`,
    );
  }
  if (!header.live) {
    throw errorWith(
      'CA_NOT_FOUND',
      `The move of a CA to ${session.label} is not finished. Run "certpath ca move" again.`,
    );
  }
  if (header.format < MIGRATIONS.length) {
    await beginLocked(session);
    await migrate(session);
    await session.query('COMMIT');
  }
  return header.move;
}

export async function openPostgresStore(address: Address): Promise<Store> {
  const first = await Session.open(address);
  const move = await prepare(first).finally(() => first.close());

  /** The URL may have come to lead elsewhere, and a newer certpath may have migrated the schema. */
  async function check(session: Session): Promise<void> {
    if ((await knownHeader(session)).move === move) return;
    throw errorWith(
      'STORE_UNAVAILABLE',
      `The CA in ${address.label} has been replaced since it was opened. Restart this process.`,
    );
  }

  async function connect(): Promise<Session> {
    const session = await Session.open(address);
    try {
      await check(session);
      return session;
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  const lanes: Lane[] = [];
  function newLane(): Lane {
    // When one connection has gone silent, the others most likely lead to the same dead end.
    const lane = new Lane(connect, () => {
      for (const other of lanes) void other.dropIdleConnection();
    });
    lanes.push(lane);
    return lane;
  }

  const writer = new Writer(newLane(), connect, check);
  const readers = Array.from({ length: READERS }, newLane);
  const [crls, counter, copier] = [newLane(), newLane(), newLane()];
  const leastBusy = {
    run: <T>(work: (session: Session) => Promise<T>) =>
      readers.reduce((best, lane) => (lane.load < best.load ? lane : best)).run(work),
  };
  const on =
    <Args extends unknown[], T>(
      runner: Pick<Lane, 'run'>,
      work: (session: Session, ...args: Args) => Promise<T>,
    ) =>
    (...args: Args): Promise<T> =>
      runner.run((session) => work(session, ...args));

  return {
    statuses: statusReader(newLane()),
    issuers: on(leastBusy, reads.issuers),
    certificate: on(leastBusy, reads.certificate),
    search: on(leastBusy, search),
    audit: on(leastBusy, reads.audit),
    crlState: on(leastBusy, reads.crlState),
    grants: on(leastBusy, grants.grants),
    grantOf: on(leastBusy, grants.grantOf),
    crlContents: on(crls, reads.crlContents),
    lastCrl: on(crls, reads.lastCrl),
    statistics: on(counter, reads.statistics),
    addIssuers: on(writer, writes.addIssuers),
    revokeIssuer: on(writer, writes.revokeIssuer),
    recordBatch: on(writer, writes.recordBatch),
    revoke: on(writer, writes.revoke),
    importCertificates: on(writer, writes.importCertificates),
    publishCrl: on(writer, writes.publishCrl),
    addGrant: on(writer, grants.addGrant),
    revokeGrant: on(writer, grants.revokeGrant),
    addSession: on(writer, grants.addSession),
    endSession: on(writer, grants.endSession),
    async backup(file) {
      await copier.run((session) =>
        reads.inSnapshot(session, async () => {
          await check(session);
          await fill(file, (table) => readRows(session, table));
        }),
      );
      await copier.dropIdleConnection();
    },
    async close() {
      await Promise.all(lanes.map((lane) => lane.close()));
    },
  };
}
