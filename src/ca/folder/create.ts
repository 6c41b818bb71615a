// Makes a CA's folder whole or not at all. The folder may be a mount point, which no rename can replace,
// so the files are made inside it, in .staging-X/X. Renaming .staging-X to .ready commits them, and
// only one process can do that. From then on, whoever comes by moves them up, with ca.json last.
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { chmod, readdir, rename, rm, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { errorWith } from '../../base/errors.js';
import { makeFolders, makePrivateFolder, syncFolder, systemCode, writeError } from './durable.js';
import { CONFIGURATION_FILE, DATABASE_FILE, KEYS_FOLDER, ROOT_FILE } from './layout.js';

const STAGING = '.staging-';
const READY = '.ready';

const holdsCa = (folder: string): boolean => existsSync(join(folder, CONFIGURATION_FILE));

const taken = (folder: string): Error =>
  errorWith(
    'CA_EXISTS',
    `${folder} holds a CA already, and none is ever overwritten. Choose another folder.`,
  );

/** Another process has done that step. */
function unlessGone(error: unknown): undefined {
  if (systemCode(error) !== 'ENOENT') throw error;
  return undefined;
}

/** Completes a folder whose maker was killed after the commit. */
export async function finishFolder(folder: string): Promise<void> {
  if (!existsSync(join(folder, READY))) return;
  const [name] = (await readdir(join(folder, READY)).catch(unlessGone)) ?? [];
  // In this order: files that were committed after another CA's are found only when that one is complete.
  if (name === undefined || holdsCa(folder)) return;
  for (const entry of [KEYS_FOLDER, ROOT_FILE, DATABASE_FILE, CONFIGURATION_FILE]) {
    await rename(join(folder, READY, name, entry), join(folder, entry)).catch(unlessGone);
    await syncFolder(folder);
  }
  await removeReady(folder, name);
}

async function removeReady(folder: string, name: string): Promise<void> {
  await rm(join(folder, READY, name), { recursive: true, force: true });
  await rmdir(join(folder, READY)).catch(() => {});
}

async function refuseUnlessEmpty(folder: string): Promise<void> {
  await finishFolder(folder);
  const entries = await readdir(folder);
  if (entries.includes(CONFIGURATION_FILE) || entries.includes(READY)) throw taken(folder);
  const other = entries.find((name) => !name.startsWith(STAGING) && name !== 'lost+found');
  if (other === undefined) return;
  throw errorWith(
    'CA_EXISTS',
    `${folder} is not empty: it holds ${JSON.stringify(other)}. Choose a new or empty folder.`,
  );
}

async function commit(folder: string, name: string): Promise<void> {
  await syncFolder(join(folder, STAGING + name));
  await rename(join(folder, STAGING + name), join(folder, READY));
  await syncFolder(folder);
  await finishFolder(folder);
  if (holdsCa(join(folder, READY, name))) {
    await removeReady(folder, name);
    throw taken(folder);
  }
  // What killed attempts left holds keys. An attempt that is still running will remove its own.
  // Each is renamed first: a rival that committed half-deleted files would take itself for the winner.
  for (const entry of (await readdir(folder)).filter((each) => each.startsWith(STAGING))) {
    const doomed = join(folder, STAGING + randomUUID());
    await rename(join(folder, entry), doomed)
      .then(() => rm(doomed, { recursive: true, force: true }))
      .catch(() => {});
  }
}

/** `fill` writes the files, durably, into the folder that it is given. */
export async function createFolder<T>(folder: string, fill: (staging: string) => Promise<T>): Promise<T> {
  const name = randomUUID();
  const staging = join(folder, STAGING + name, name);
  let made = false;
  let committing = false;
  try {
    await makeFolders(dirname(folder));
    made = (await makeFolders(folder, 0o700)).length > 0;
    await refuseUnlessEmpty(folder);
    for (const each of [dirname(staging), staging, join(staging, KEYS_FOLDER)]) await makePrivateFolder(each);
    const result = await fill(staging);
    await syncFolder(staging);
    // A volume's top folder may belong to somebody else. The keys' own folder is closed in any case.
    await chmod(folder, 0o700).catch(() => {});
    if (made) await syncFolder(dirname(folder));
    committing = true;
    await commit(folder, name);
    return result;
  } catch (error) {
    const committed = committing && existsSync(join(folder, READY, name));
    await rm(dirname(staging), { recursive: true, force: true }).catch(() => {});
    if (made) await rmdir(folder).catch(() => {});
    throw !committed && (existsSync(join(folder, READY)) || holdsCa(folder))
      ? taken(folder)
      : writeError(error, folder);
  }
}
