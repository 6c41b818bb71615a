// Usage: node test/ca/formats/record.js. Keeps a small CA in each stored format that has no sample yet, as SQL.
// The keys are thrown away.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { moveToPostgres } from '../../../dist/ca/folder/move.js';
import { MIGRATIONS } from '../../../dist/ca/store/postgres/schema.js';
import { TABLES } from '../../../dist/ca/store/store.js';
import { scratchFolder } from '../../pki/index.js';
import { sql, startPostgres } from '../../postgres/server.js';
import { addGrants, addRenewal, makeSample } from './sample.js';

function literal(value, bytes) {
  if (value instanceof Uint8Array) return bytes(Buffer.from(value).toString('hex'));
  return typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value);
}

const inserts = (table, rows, bytes) =>
  rows.map(
    (row) =>
      `INSERT INTO ${table} VALUES (${Object.values(row)
        .map((value) => literal(value, bytes))
        .join(', ')});`,
  );

function sqliteDump(dir) {
  const database = new Database(join(dir, 'ca.db'));
  const objects = database
    .prepare('SELECT type, name, sql FROM sqlite_schema WHERE sql NOT NULL ORDER BY rowid')
    .all();
  const [format, application] = ['user_version', 'application_id'].map((name) =>
    database.pragma(name, { simple: true }),
  );
  const rowsOf = (table) =>
    inserts(table, database.prepare(`SELECT * FROM ${table}`).all(), (hex) => `X'${hex}'`);
  const lines = [
    `PRAGMA application_id = ${application};`,
    `PRAGMA user_version = ${format};`,
    ...objects.flatMap(({ type, name, sql: text }) => [
      `${text};`,
      ...(type === 'table' ? rowsOf(name) : []),
    ]),
  ];
  database.close();
  return [`sqlite-${format}`, lines];
}

async function postgresDump(dir) {
  const postgres = await startPostgres();
  try {
    const url = await postgres.newDatabase();
    await moveToPostgres(dir, url);
    const lines = [
      'CREATE SCHEMA certpath;',
      'SET search_path = certpath;',
      ...MIGRATIONS,
      'DELETE FROM ca;',
    ];
    for (const table of ['ca', 'writers', ...TABLES.map(({ name }) => name)])
      lines.push(
        ...inserts(table, await sql(url, `SELECT * FROM certpath.${table}`), (hex) => `'\\x${hex}'`),
      );
    return [`postgres-${MIGRATIONS.length}`, lines];
  } finally {
    await postgres.remove();
  }
}

function keep(dir, [name, lines]) {
  const folder = join(import.meta.dirname, name);
  if (existsSync(folder)) return;
  mkdirSync(folder);
  writeFileSync(join(folder, 'dump.sql'), `${lines.join('\n')}\n`);
  for (const file of ['ca.json', 'root.pem'])
    writeFileSync(join(folder, file), readFileSync(join(dir, file)));
  console.log(`Wrote ${folder}`);
}

const dir = join(scratchFolder(), 'ca');
await makeSample(dir);
await addGrants(dir);
await addRenewal(dir);
keep(dir, sqliteDump(dir));
keep(dir, await postgresDump(dir));
