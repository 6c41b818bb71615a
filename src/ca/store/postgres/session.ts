import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import type Driver from 'pg';
import { type CertpathError, errorWith } from '../../../base/errors.js';
import type { Manner } from '../database.js';
import type { Address } from './address.js';

/** How long to wait, in milliseconds: for a connection, for most statements, and for one that grows with the CA. */
export const PATIENCE = { connect: 3000, quick: 5000, long: 60_000 };

/** Waits are counted in these, so that a stall of this process costs one at most: the server may be waiting for us. */
const TICK = 500;

/**
 * Every statement is written for an index, and a plan that was kept from a small table must not scan a large one.
 * The idle limit frees the write lock of a replica that has frozen.
 */
const SET_UP = `
  SET search_path = certpath, pg_temp; SET bytea_output = hex;
  SET statement_timeout = ${PATIENCE.long}; SET lock_timeout = 2000;
  SET idle_in_transaction_session_timeout = ${PATIENCE.quick};
  SET default_transaction_isolation = 'read committed';
  SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off;
  SELECT pg_is_in_recovery() AS standby, current_setting('server_encoding') AS encoding,
    set_config('synchronous_commit',
      CASE current_setting('synchronous_commit') WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, false)`;

function loadDriver(): typeof Driver {
  try {
    return createRequire(import.meta.url)('pg') as typeof Driver;
  } catch (cause) {
    const message = 'A CA in PostgreSQL needs the package pg, which is missing. Run "npm install pg".';
    throw errorWith('DRIVER_UNAVAILABLE', message, { cause });
  }
}

// PostgreSQL's text cannot hold U+0000. It travels as U+0001 and "0", and U+0001 itself as U+0001 and "1".
function escaped(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(escaped);
  return typeof value === 'string' ? value.replaceAll('\x01', '\x011').replaceAll('\0', '\x010') : value;
}

/** By type id. They are our own, so that what the application has set in the driver changes nothing here. */
const PARSERS: Readonly<Record<number, (text: string) => unknown>> = {
  16: (text) => text === 't',
  17: (text) => Buffer.from(text.slice(2), 'hex'),
  20: Number,
  23: Number,
  25: (text) => text.replaceAll('\x010', '\0').replaceAll('\x011', '\x01'),
};
const TYPES = { getTypeParser: (id: number) => PARSERS[id] ?? String } as Driver.CustomTypesConfig;

/** The SQLSTATE behind one of a session's errors. */
export function stateOf(error: unknown): string | undefined {
  const cause = (error as Error).cause as Driver.DatabaseError | undefined;
  return cause?.severity === undefined ? undefined : cause.code;
}

export const LOCK_NOT_AVAILABLE = '55P03';

/** One connection. No call waits for ever, and every failure is a `CertpathError`. */
export class Session {
  readonly label: string;
  /** Why it can be used no more. */
  failure: CertpathError | undefined;
  /** Whether that was for want of an answer. */
  timedOut = false;
  readonly #client: Driver.Client;
  readonly #names = new Map<string, string>();

  private constructor(address: Address) {
    const { Client } = loadDriver();
    this.label = address.label;
    try {
      this.#client = new Client({
        connectionString: address.url,
        fallback_application_name: 'certpath',
        keepAlive: true,
        keepAliveInitialDelayMillis: 30_000,
        types: TYPES,
      });
    } catch (cause) {
      throw this.#worded(cause);
    }
    this.#client.on('error', (cause) => this.#fail(cause));
  }

  static async open(address: Address): Promise<Session> {
    const session = new Session(address);
    try {
      await session.#within(PATIENCE.connect, () => session.#client.connect());
      // A call's timer keeps the process alive, so an idle connection does not.
      (session.#client.connection.stream as Socket).unref();
      const [server] = await session.query<{ standby: boolean; encoding: string }>(SET_UP);
      // A primary becomes a standby only through a restart, so once for each connection is enough.
      if (server?.standby) {
        throw errorWith(
          'STORE_UNAVAILABLE',
          `${address.label} is a standby, which may lack a revocation. Connect to the primary.`,
        );
      }
      if (server?.encoding === 'UTF8') return session;
      throw errorWith(
        'STORE_UNAVAILABLE',
        `${address.label} has the encoding ${server?.encoding}. Create the database with ENCODING 'UTF8'.`,
      );
    } catch (error) {
      await session.close();
      throw error;
    }
  }

  /** With no values, `text` may be several statements, and the rows are those of the last. */
  async query<Row>(
    text: string,
    values: readonly unknown[] = [],
    { prepared, long }: Manner = {},
  ): Promise<Row[]> {
    if (prepared && !this.#names.has(text)) this.#names.set(text, `certpath_${this.#names.size}`);
    const config = { text, values: values.map(escaped), ...(prepared && { name: this.#names.get(text) }) };
    const results = await this.#within(long ? PATIENCE.long : PATIENCE.quick, () =>
      this.#client.query(config as Driver.QueryConfig),
    );
    return [results].flat().at(-1)?.rows as Row[];
  }

  /** The server rolls back what is not committed. */
  async close(): Promise<void> {
    await this.#within(1000, () => this.#client.end()).catch(() => {});
    this.#fail(new Error('the connection is closed'));
  }

  #within<T>(milliseconds: number, start: () => Promise<T>): Promise<T> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise((resolve, reject) => {
      let immediate: NodeJS.Immediate | undefined;
      const giveUp = (): void => {
        this.timedOut = true;
        reject(this.#fail(new Error(`it has not answered for ${milliseconds / 1000} seconds`)));
      };
      let left = milliseconds;
      const timer = setInterval(() => {
        left -= TICK;
        // If it was this process that stood still, the answer is waiting in the socket.
        if (left <= 0) immediate ??= setImmediate(giveUp);
      }, TICK);
      new Promise<T>((started) => started(start()))
        .then(resolve, (cause) => {
          const error = this.#worded(cause);
          const state = stateOf(error);
          reject(state === undefined || /^(08|57P|25P03)/.test(state) ? this.#fail(cause) : error);
        })
        .finally(() => {
          clearInterval(timer);
          clearImmediate(immediate);
        });
    });
  }

  #fail(cause: unknown): CertpathError {
    this.failure ??= this.#worded(cause);
    this.#client.connection.stream.destroy();
    return this.failure;
  }

  #worded(cause: unknown): CertpathError {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (code === '53100') return errorWith('DISK_FULL', `The disk of ${this.label} is full.`, { cause });
    const reason = /client password must be/.test(message)
      ? 'it wants a password, in the URL or in PGPASSWORD'
      : message || code;
    return errorWith('STORE_UNAVAILABLE', `Cannot use ${this.label}: ${reason}.`, { cause });
  }
}
