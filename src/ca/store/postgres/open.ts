// Writes, OCSP, short reads, CRLs and counts each have connections of their own, so that none starves another.
import { errorWith } from '../../../base/errors.js';
import { lookUpStatuses, type StatusLookup } from '../certificates.js';
import { PART } from '../database.js';
import { fill } from '../sqlite/transfer.js';
import { bindOperations, type Store } from '../store.js';
import type { Address } from './address.js';
import { PostgresDatabase, readRows } from './database.js';
import { Lane } from './lane.js';
import { beginLocked } from './lock.js';
import { headerOf, knownHeader, MIGRATIONS, migrate } from './schema.js';
import { Session } from './session.js';
import { Writer } from './writer.js';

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

/** All of its reads see one moment. The quick first statement finds a silent server before a long one is sent. */
async function inSnapshot<T>(session: Session, work: () => Promise<T>): Promise<T> {
  await session.query(
    "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY; SET LOCAL idle_in_transaction_session_timeout = '1min'",
  );
  const result = await work();
  await session.query('COMMIT');
  return result;
}

/** Those who ask while a query runs share the next one, and never the one that has begun. */
function statusReader(lane: Lane): Store['statuses'] {
  let gathering: { issuers: Set<string>; serials: Set<string>; found: Promise<StatusLookup> } | undefined;
  return async (issuer, asked) => {
    if (!gathering || gathering.serials.size >= PART) {
      const [issuers, serials] = [new Set<string>(), new Set<string>()];
      const stopGathering = (): void => {
        if (gathering?.serials === serials) gathering = undefined;
      };
      const found = lane.run((session) => {
        stopGathering();
        return lookUpStatuses(new PostgresDatabase(session), [...issuers], serials);
      });
      found.catch(stopGathering);
      gathering = { issuers, serials, found };
    }
    gathering.issuers.add(issuer);
    for (const serial of asked) gathering.serials.add(serial);
    return (await gathering.found)(issuer, asked);
  };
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
  const leastBusy = (): Lane => readers.reduce((best, lane) => (lane.load < best.load ? lane : best));

  return {
    ...bindOperations(({ kind, name, run }, args) => {
      const work = (session: Session) => run(new PostgresDatabase(session), ...args);
      if (kind === 'writes') return writer.run(work);
      // A CRL is one row, but may be large.
      if (kind === 'reads' && name !== 'lastCrl') return leastBusy().run(work);
      return (name === 'statistics' ? counter : crls).run((session) =>
        inSnapshot(session, () => work(session)),
      );
    }),
    statuses: statusReader(newLane()),
    async backup(file) {
      await copier.run((session) =>
        inSnapshot(session, async () => {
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
