// Short reads run on the calling thread: with a write-ahead log they wait for no writer. All else is the worker's.
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorWith } from '../../../base/errors.js';
import { bindOperations, type Store } from '../store.js';
import { Connection, isBusy, LOCK_TIMEOUT, requireDriver, storeError } from './connection.js';
import { explainMissingTable, formatOf, MIGRATIONS } from './schema.js';
import { Thread } from './thread.js';

/** A reader meets a lock only while another process recovers the log, or is the last to close it. */
async function patiently<T>(file: string, work: () => T | Promise<T>): Promise<T> {
  for (let waited = 0, pause = 1; ; waited += pause, pause = Math.min(pause * 2, 100)) {
    try {
      return await work();
    } catch (error) {
      if (!isBusy(error) || waited > LOCK_TIMEOUT) throw storeError(error, file);
    }
    await sleep(pause);
  }
}

/** The file must exist. Only with `create` may it be empty, so that a truncated one does not pass for a new CA. */
export async function openSqliteStore(file: string, { create = false } = {}): Promise<Store> {
  requireDriver();
  if (!existsSync(file))
    throw errorWith(
      'CA_DAMAGED',
      `${file} is missing. Restore a backup, or, if the records are in PostgreSQL, open the CA with database set to the URL.`,
      { options: ['database'] },
    );
  const reader = await patiently(file, () => new Connection(file, 0));
  const writer = new Thread(file);
  const counter = new Thread(file);
  const read = <T>(work: () => T | Promise<T>): Promise<T> =>
    patiently(file, async () => {
      if (!reader.database.open) throw errorWith('INVALID_STATE', 'The store is closed.');
      try {
        return await work();
      } catch (error) {
        throw explainMissingTable(error, reader.database);
      }
    });
  const close = async (): Promise<void> => {
    // The last connection to close empties the log, which is better done in the worker.
    reader.database.close();
    await counter.close();
    await writer.close();
  };

  try {
    const format = await read(() => formatOf(reader.database));
    if (format === 0 && !create) throw errorWith('CA_DAMAGED', `${file} is empty. Restore a backup.`);
    // A backup has no write-ahead log until it is first opened.
    const mode = await read(() => reader.database.pragma('journal_mode', { simple: true }));
    if (format < MIGRATIONS.length || mode !== 'wal') await writer.run('migrate');
  } catch (error) {
    await close();
    throw error;
  }

  return {
    ...bindOperations(({ kind, name, run }, args) =>
      kind === 'reads'
        ? read(() => run(reader, ...args))
        : (name === 'statistics' ? counter : writer).run(name, ...args),
    ),
    async backup(copy) {
      // A thread of its own, so that this process can go on issuing too.
      const copier = new Thread(file);
      await copier.run('copy', copy).finally(() => copier.close());
    },
    close,
  };
}
