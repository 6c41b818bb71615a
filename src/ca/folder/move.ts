// Takes a CA's records from its file to PostgreSQL. At no moment can both be used, and after a kill at
// any step the same call goes on from there:
//   1. With the file's writers held off, a copy is committed that nobody can open yet.
//   2. The file is shut. From here on there is no way but forward.
//   3. The folder gets its note, and the copy becomes the CA.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CertpathError, errorWith, hasCode } from '../../base/errors.js';
import { Address } from '../store/postgres/address.js';
import { bringToLife, type Counts, receive, refuseUnlessEmpty } from '../store/postgres/arrival.js';
import { Session } from '../store/postgres/session.js';
import { openSqliteStore } from '../store/sqlite/open.js';
import { departing } from '../store/sqlite/transfer.js';
import { readConfiguration } from './configuration.js';
import { finishFolder } from './create.js';
import { systemCode, writeError, writeNewFile } from './durable.js';
import { DATABASE_FILE, MOVED_FILE } from './layout.js';

export interface MoveResult {
  /** The URL without its user and password. */
  readonly database: string;
  /** The rows of each table. Undefined when an earlier call had copied them. */
  readonly copied: Counts | undefined;
}

const NOTE = `The records of this CA are in PostgreSQL. Give its URL with --database or CERTPATH_CA_DATABASE.
${DATABASE_FILE} is no longer used.
`;

const adding =
  (words: string) =>
  (error: unknown): never => {
    throw error instanceof CertpathError
      ? errorWith(error.code, `${error.message} ${words}`, { cause: error.cause })
      : error;
  };

async function withSession<T>(address: Address, work: (session: Session) => Promise<T>): Promise<T> {
  const session = await Session.open(address);
  return work(session).finally(() => session.close());
}

/** Throws unless a new CA could be moved there. */
export const checkTarget = (database: unknown): Promise<void> =>
  withSession(new Address(database), refuseUnlessEmpty);

export async function moveToPostgres(folder: string, database: unknown): Promise<MoveResult> {
  const address = new Address(database);
  const [file, note] = [join(folder, DATABASE_FILE), join(folder, MOVED_FILE)];
  await finishFolder(folder).catch((error) => {
    throw writeError(error, folder);
  });
  readConfiguration(folder);
  if (existsSync(note) && !existsSync(file)) {
    throw errorWith('CA_MOVED', `The CA in ${folder} has been moved to PostgreSQL already.`);
  }
  // An empty or damaged file must not become an empty CA.
  await openSqliteStore(file).then(
    (store) => store.close(),
    (error) => {
      if (!hasCode(error, 'CA_MOVED')) throw error;
    },
  );

  const { move, counts } = await departing(file, async (source) => {
    if (source.shutBy !== undefined) return { move: source.shutBy, counts: undefined };
    const received = await withSession(address, (session) => receive(session, source)).catch(
      adding(`The CA is still in ${file}.`),
    );
    source.shut(received.move);
    return received;
  });

  const finish = async (): Promise<boolean> => {
    await writeNewFile(note, NOTE, { mode: 0o644 }).catch((error) => {
      if (systemCode(error) !== 'EEXIST') throw writeError(error, note);
    });
    return withSession(address, (session) => bringToLife(session, move));
  };
  if (await finish().catch(adding('Run "certpath ca move" again to finish the move.'))) {
    return { database: address.label, copied: counts };
  }
  throw errorWith(
    'CA_MOVED',
    `The CA in ${folder} has been moved to another database than ${address.label}. To move it on, make a backup and move that.`,
  );
}
