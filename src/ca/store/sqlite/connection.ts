import { createRequire } from 'node:module';
import type Driver from 'better-sqlite3';
import { CertpathError, errorWith } from '../../../base/errors.js';
import { type Database, type IndexRange, OneOf, type Row, type Sql, sql, type Table } from '../database.js';

/** How long another process may hold the lock, in milliseconds. A large import takes that long. */
export const LOCK_TIMEOUT = 60_000;

function loadDriver(): typeof Driver {
  const require = createRequire(import.meta.url);
  // Release 13 does not fail on Node 20: it crashes.
  const onNode20 = Number.parseInt(process.versions.node, 10) < 22;
  try {
    const { version } = require('better-sqlite3/package.json') as { version: string };
    if (onNode20 && Number.parseInt(version, 10) > 12) throw new Error(`${version} needs Node 22.`);
    const driver = require('better-sqlite3') as typeof Driver;
    // Its binary is loaded only now.
    new driver(':memory:').close();
    return driver;
  } catch (cause) {
    throw errorWith(
      'DRIVER_UNAVAILABLE',
      'The CA keeps its records with the package better-sqlite3, which is missing or was not built for this ' +
        `Node. Run "npm install better-sqlite3${onNode20 ? '@12' : ''}".`,
      { cause },
    );
  }
}

let driver: typeof Driver | undefined;

export function requireDriver(): typeof Driver {
  driver ??= loadDriver();
  return driver;
}

const codeOf = (error: unknown): string => String((error as { code?: unknown } | undefined)?.code);

export const isBusy = (error: unknown): boolean => /^SQLITE_(BUSY|PROTOCOL)/.test(codeOf(error));

export function storeError(error: unknown, file: string): CertpathError {
  if (error instanceof CertpathError) return error;
  const code = codeOf(error);
  const options = { cause: error };
  if (code === 'SQLITE_FULL' || code === 'SQLITE_IOERR_SHMSIZE') {
    return errorWith('DISK_FULL', `The disk of ${file} is full. Nothing was changed.`, options);
  }
  if (isBusy(error)) {
    return errorWith(
      'STORE_UNAVAILABLE',
      `Another process keeps ${file} locked. Nothing was changed.`,
      options,
    );
  }
  const { message } = error as Error;
  if (/^SQLITE_(CORRUPT|NOTADB)/.test(code)) {
    return errorWith('CA_DAMAGED', `${file} is damaged: ${message}. Restore a backup.`, options);
  }
  // SQLite reports a quota or a limit on file size in this way.
  const hint = code === 'SQLITE_IOERR_WRITE' ? ' The disk may be full, or a quota reached.' : '';
  return errorWith('STORE_UNAVAILABLE', `Cannot use ${file}: ${message} (${code}).${hint}`, options);
}

/** One connection, which prepares each statement once. */
export class Connection implements Database {
  readonly database: Driver.Database;
  readonly #statements = new Map<string, Driver.Statement>();

  constructor(file: string, timeout: number) {
    this.database = new (requireDriver())(file, { fileMustExist: true, timeout });
    try {
      this.database.pragma('synchronous = FULL');
      this.database.pragma('foreign_keys = ON');
      // On macOS, a plain fsync does not empty the drive's cache.
      this.database.pragma('fullfsync = ON');
    } catch (error) {
      this.database.close();
      throw error;
    }
  }

  /** Runs any statement, at once. */
  all<Result>(sql: string, ...values: unknown[]): Result[] {
    const statement = this.#prepared(sql);
    if (statement.reader) return statement.all(...values) as Result[];
    statement.run(...values);
    return [];
  }

  /** Nothing else may use the connection meanwhile. `BEGIN IMMEDIATE` takes the write lock first. */
  async transaction<T>(begin: 'BEGIN' | 'BEGIN IMMEDIATE', work: () => Promise<T>): Promise<T> {
    this.all(begin);
    try {
      const result = await work();
      this.all('COMMIT');
      return result;
    } finally {
      if (this.database.inTransaction) this.all('ROLLBACK');
    }
  }

  async query<Result>(statement: Sql): Promise<Result[]> {
    return this.#query(statement);
  }

  async insert(table: Table, rows: readonly Row[], onConflict?: string): Promise<void> {
    const columns = Object.keys(table.columns);
    const conflict = onConflict ? `ON CONFLICT ${onConflict}` : '';
    this.#forEach(
      `INSERT INTO ${table.name} (${columns}) VALUES (${columns.map(() => '?')}) ${conflict}`,
      columns,
      rows,
    );
  }

  async update({ name }: Table, rows: readonly Row[]): Promise<void> {
    const columns = Object.keys(rows[0] ?? {}).filter((column) => column !== 'id');
    const sql = `UPDATE ${name} SET ${columns.map((column) => `${column} = ?`)} WHERE id = ?`;
    this.#forEach(sql, [...columns, 'id'], rows);
  }

  async delete(table: Table, rows: readonly Row[]): Promise<void> {
    const columns = Object.keys(table.columns);
    this.#forEach(
      `DELETE FROM ${table.name} WHERE (${columns}) = (${columns.map(() => '?')})`,
      columns,
      rows,
    );
  }

  async search<Result>(select: Sql, range: IndexRange): Promise<Result[]> {
    const { family, template, names, states, earliest, end, limit } = range;
    type Hit = { not_after: number; id: number };
    const run = (name: string | undefined, kind: number, state: number): Hit[] => {
      const source = name === undefined ? sql`certificates WHERE` : sql`names WHERE value = ${name} AND`;
      const from = sql`SELECT not_after, id FROM ${source} kind = ${kind} AND revoked = ${state}`;
      // Two seeks, because SQLite would walk through all that share the expiry for (not_after, id) < (?, ?).
      const ties = this.#query<Hit>(
        sql`${from} AND not_after = ${end[0]} AND id < ${end[1]} ORDER BY id DESC LIMIT ${limit}`,
      );
      const rest = this.#query<Hit>(sql`${from} AND not_after < ${end[0]} AND not_after >= ${earliest}
        ORDER BY not_after DESC, id DESC LIMIT ${limit - ties.length}`);
      return ties.concat(rest);
    };
    if (end[0] < earliest) return [];
    return this.#atOneMoment(() => {
      const kinds = this.#query<{ id: number }>(sql`SELECT id FROM kinds
        WHERE family = coalesce(${family}, family) AND template = coalesce(${template}, template)`);
      const hits = (names ?? [undefined])
        .flatMap((name) => kinds.flatMap(({ id }) => states.flatMap((state) => run(name, id, state))))
        .sort((a, b) => b.not_after - a.not_after || b.id - a.id);
      const ids = [...new Set(hits.map(({ id }) => id))].slice(0, limit);
      return this.#query(sql`${select} WHERE c.id ${new OneOf(ids)}`);
    });
  }

  #query<Result>(statement: Sql): Result[] {
    const values: unknown[] = [];
    const text = statement.render((value) => (values.push(value) && value instanceof OneOf ? '= ?' : '?'));
    const several = values.find((value) => value instanceof OneOf);
    if (!several) return this.all(text, ...values);
    const places = values.flatMap((value, place) => (value === several ? place : []));
    const run = (): Result[] => {
      const rows: Result[] = [];
      for (const item of several.items) {
        for (const place of places) values[place] = item;
        for (const row of this.all<Result>(text, ...values)) rows.push(row);
      }
      return rows;
    };
    return several.items.length > 1 ? this.#atOneMoment(run) : run();
  }

  /** It also saves taking and releasing the file's lock for each statement. */
  #atOneMoment<T>(work: () => T): T {
    if (this.database.inTransaction) return work();
    this.all('BEGIN');
    try {
      return work();
    } finally {
      if (this.database.inTransaction) this.all('COMMIT');
    }
  }

  #forEach(sql: string, columns: readonly string[], rows: readonly Row[]): void {
    for (const row of rows) this.all(sql, ...columns.map((column) => row[column]));
  }

  #prepared(sql: string): Driver.Statement {
    let statement = this.#statements.get(sql);
    if (!statement) {
      statement = this.database.prepare(sql);
      this.#statements.set(sql, statement);
    }
    return statement;
  }
}
