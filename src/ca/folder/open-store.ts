// Which records go with a folder.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { errorWith } from '../../base/errors.js';
import { readFile } from '../../input/file.js';
import { Certificate } from '../../x509/certificate.js';
import type { StoredIssuer } from '../store/issuers.js';
import { openSqliteStore } from '../store/sqlite/open.js';
import { movedError } from '../store/sqlite/schema.js';
import type { Store } from '../store/store.js';
import { DATABASE_FILE, KEYS_FOLDER, keyFileOf, MOVED_FILE, ROOT_FILE } from './layout.js';

function issuingKeysIn(folder: string): string[] {
  try {
    return readdirSync(join(folder, KEYS_FOLDER))
      .filter((name) => /^issuer-.*\.key$/.test(name))
      .map((name) => join(KEYS_FOLDER, name));
  } catch {
    // Reading and revoking need no key.
    return [];
  }
}

/** The root alone would not tell apart two CAs under one root that is kept elsewhere. */
function belongTogether(folder: string, issuers: readonly StoredIssuer[]): boolean {
  const file = join(folder, ROOT_FILE);
  const roots = Certificate.allFrom(readFile(file), { name: file });
  const root = issuers[0] && Certificate.allFrom(issuers[0].chain).at(-1);
  if (!root || !roots.some((own) => own.equals(root))) return false;
  const keys = issuingKeysIn(folder);
  return keys.length === 0 || issuers.some((issuer) => keys.includes(keyFileOf(issuer)));
}

export async function openStore(folder: string, database: unknown): Promise<Store> {
  const file = join(folder, DATABASE_FILE);
  const isMoved = existsSync(join(folder, MOVED_FILE));
  if (database === undefined) {
    if (isMoved) throw movedError(`The CA in ${folder}`);
    return openSqliteStore(file);
  }
  const [{ Address }, { openPostgresStore }] = await Promise.all([
    import('../store/postgres/address.js'),
    import('../store/postgres/open.js'),
  ]);
  const address = new Address(database);
  const store = await openPostgresStore(address);
  try {
    if (!belongTogether(folder, await store.issuers())) {
      throw errorWith(
        'INVALID_CONFIGURATION',
        `${address.label} holds another CA than that of ${folder}. Check the URL and the folder: each CA needs a database of its own.`,
      );
    }
    // One start without the URL, and this folder would call revoked certificates good.
    if (!isMoved && existsSync(file)) {
      throw errorWith(
        'INVALID_CONFIGURATION',
        `${folder} has records of its own, apart from those in ${address.label}. To make it a replica, take ${DATABASE_FILE} out of it. To use its own, give no database.`,
      );
    }
    return store;
  } catch (error) {
    await store.close();
    throw error;
  }
}
