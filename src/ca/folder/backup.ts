import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { onFile } from '../../input/file.js';
import type { Store } from '../store/store.js';
import type { BackupResult } from '../types.js';
import { createFolder } from './create.js';
import { syncFile, writeNewFile } from './durable.js';
import { CONFIGURATION_FILE, DATABASE_FILE, keyFileOf, ROOT_FILE } from './layout.js';

/** The name may be a symbolic link to any file that root can read, so only what the CA's owner owns is given away. */
function copy(folder: string, name: string, staging: string): Promise<void> {
  const source = join(folder, name);
  const { content, keepOwner } = onFile(source, (fs) => {
    const file = fs.openSync(source, 'r');
    try {
      return {
        content: fs.readFileSync(file),
        keepOwner: fs.fstatSync(file).uid !== fs.statSync(folder).uid,
      };
    } finally {
      fs.closeSync(file);
    }
  });
  return writeNewFile(join(staging, name), content, { keepOwner });
}

export function backUp(folder: string, store: Store, path: string): Promise<BackupResult> {
  return createFolder(path, async (staging) => {
    const database = join(staging, DATABASE_FILE);
    await writeNewFile(database, '');
    await store.backup(database);
    await syncFile(database);
    // After the records: a key is written before its issuer is, so every issuer in the copy has its key.
    const issuers = await store.issuers();
    const keys = issuers.map(keyFileOf);
    const present = keys.filter((name) => existsSync(join(folder, name)));
    for (const name of [...present, CONFIGURATION_FILE]) await copy(folder, name, staging);
    await writeNewFile(join(staging, ROOT_FILE), issuers[0]?.chain.split(/(?=-----BEGIN)/).at(-1) ?? '', {
      mode: 0o644,
    });
    return {
      path,
      files: [CONFIGURATION_FILE, DATABASE_FILE, ROOT_FILE, ...present],
      leftOut: keys.filter((name) => !present.includes(name)),
    };
  });
}
