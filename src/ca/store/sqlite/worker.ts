// The thread that waits for locks and for the disk.
import { parentPort, workerData } from 'node:worker_threads';
import type { StatisticsQuery } from '../store.js';
import { Connection, LOCK_TIMEOUT, storeError } from './connection.js';
import { crlContents, statistics } from './reads.js';
import { explainMissingTable, formatOf, migrate } from './schema.js';
import * as writes from './writes.js';

const JOBS = {
  ...writes,
  crlContents: (connection: Connection, issuer: string) =>
    connection.reading(() => crlContents(connection, issuer)),
  statistics: (connection: Connection, query: StatisticsQuery) =>
    connection.reading(() => statistics(connection, query)),
  migrate({ database }: Connection): void {
    database.pragma('journal_mode = WAL');
    migrate(database);
  },
  copy({ database }: Connection, file: string): void {
    // Unlike the backup API, this does not start again whenever another connection writes.
    database.prepare('VACUUM INTO ?').run(file);
  },
};

export type Jobs = typeof JOBS;
export type Order = { readonly job: keyof Jobs; readonly args: readonly unknown[] } | 'close';
export type Answer = { readonly value: unknown } | { readonly error: { code: string; message: string } };

type Job = (connection: Connection, ...args: readonly unknown[]) => unknown;

const file = workerData as string;
let connection: Connection | undefined;

function connect(): Connection {
  const made = new Connection(file, LOCK_TIMEOUT);
  // A batch touches three random pages for each certificate, and must not spill them before it commits.
  made.database.pragma('cache_size = -65536');
  made.database.pragma(`journal_size_limit = ${64 * 2 ** 20}`);
  return made;
}

function perform({ job, args }: Exclude<Order, 'close'>): unknown {
  connection ??= connect();
  const open = connection;
  const work = JOBS[job] as Job;
  if (!(job in writes)) return work(open, ...args);
  return open.writing(() => {
    // A newer certpath may have migrated the file since it was opened.
    formatOf(open.database);
    return work(open, ...args);
  });
}

parentPort?.on('message', (order: Order) => {
  if (order === 'close') {
    connection?.database.close();
    parentPort?.close();
    return;
  }
  let answer: Answer;
  try {
    answer = { value: perform(order) };
  } catch (error) {
    const { code, message } = storeError(
      explainMissingTable(error, connection?.database),
      order.job === 'copy' ? String(order.args[0]) : file,
    );
    answer = { error: { code, message } };
  }
  parentPort?.postMessage(answer);
});
