// The thread that waits for locks and for the disk.
import { parentPort, workerData } from 'node:worker_threads';
import type { ErrorDetails } from '../../../base/errors.js';
import { OPERATIONS } from '../store.js';
import { Connection, LOCK_TIMEOUT, storeError } from './connection.js';
import { explainMissingTable, formatOf, migrate } from './schema.js';

export type Order = { readonly job: string; readonly args: readonly unknown[] } | 'close';
export type Answer =
  { readonly value: unknown } | { readonly error: { code: string; message: string } & ErrorDetails };

const file = workerData as string;
let connection: Connection | undefined;

function connect(): Connection {
  const made = new Connection(file, LOCK_TIMEOUT);
  // A batch touches three random pages for each certificate, and must not spill them before it commits.
  made.database.pragma('cache_size = -65536');
  made.database.pragma(`journal_size_limit = ${64 * 2 ** 20}`);
  return made;
}

async function perform(open: Connection, { job, args }: Exclude<Order, 'close'>): Promise<unknown> {
  const { database } = open;
  // Unlike the backup API, this does not start again whenever another connection writes.
  if (job === 'copy') return open.all('VACUUM INTO ?', ...args);
  const operation = OPERATIONS.find(({ name }) => name === job);
  if (!operation) {
    database.pragma('journal_mode = WAL');
    return migrate(database);
  }
  if (operation.kind !== 'writes') return open.transaction('BEGIN', () => operation.run(open, ...args));
  return open.transaction('BEGIN IMMEDIATE', () => {
    // A newer certpath may have migrated the file since it was opened.
    formatOf(database);
    return operation.run(open, ...args);
  });
}

async function obey(order: Order): Promise<void> {
  if (order === 'close') {
    connection?.database.close();
    parentPort?.close();
    return;
  }
  let answer: Answer;
  try {
    connection ??= connect();
    answer = { value: await perform(connection, order) };
  } catch (error) {
    const { code, message, options } = storeError(
      explainMissingTable(error, connection?.database),
      order.job === 'copy' ? String(order.args[0]) : file,
    );
    answer = { error: { code, message, options } };
  }
  parentPort?.postMessage(answer);
}

let queue = Promise.resolve();
parentPort?.on('message', (order: Order) => {
  queue = queue.then(() => obey(order));
});
