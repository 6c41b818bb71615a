import { mkdir, open, rm } from 'node:fs/promises';
import { dirname, resolve, toNamespacedPath } from 'node:path';
import { errorWith } from '../../base/errors.js';

export const systemCode = (error: unknown): string | undefined => {
  const { code, syscall } = (error ?? {}) as NodeJS.ErrnoException;
  return syscall === undefined ? undefined : code;
};

/** Words a failure of the file system. Any other error is left alone. */
export function writeError(error: unknown, path: string): unknown {
  const code = systemCode(error);
  if (code === undefined) return error;
  if (code === 'ENOSPC' || code === 'EDQUOT') {
    return errorWith('DISK_FULL', `The disk of ${path} is full.`, { cause: error });
  }
  return errorWith('UNWRITABLE_FILE', `Cannot write ${path}: ${(error as Error).message}.`, { cause: error });
}

export async function syncFile(path: string, flags = 'r+'): Promise<void> {
  const handle = await open(path, flags);
  await handle.sync().finally(() => handle.close());
}

/** A new name is durable only once its folder is. Windows cannot open a folder, and does not need to. */
export async function syncFolder(path: string): Promise<void> {
  if (process.platform !== 'win32') await syncFile(path, 'r');
}

/** Makes a folder and its parents. Gives the ones that are new, innermost first. */
export async function makeFolders(path: string, mode?: number): Promise<string[]> {
  let folder = resolve(path);
  // Windows refuses to make a drive's top folder, although it is there.
  if (dirname(folder) === folder) return [];
  const outermost = await mkdir(folder, { recursive: true, mode });
  if (outermost === undefined) return [];
  // On Windows, mkdir may answer with a name that begins with \\?\.
  const lengthOf = (name: string): number => toNamespacedPath(name).length;
  const made: string[] = [];
  for (; lengthOf(folder) >= lengthOf(outermost); folder = dirname(folder)) made.push(folder);
  return made;
}

/** Never overwrites, and leaves no part of a file when the disk is full. */
export async function writeNewFile(path: string, content: string | Uint8Array, mode = 0o600): Promise<void> {
  const handle = await open(path, 'wx', mode);
  try {
    await handle.writeFile(content);
    await handle.sync();
  } catch (error) {
    await rm(path, { force: true });
    throw error;
  } finally {
    await handle.close();
  }
  await syncFolder(dirname(path));
}
