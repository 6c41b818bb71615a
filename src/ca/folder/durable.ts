import { constants, existsSync } from 'node:fs';
import { type FileHandle, lstat, mkdir, open, rm } from 'node:fs/promises';
import { basename, dirname, join, resolve, toNamespacedPath } from 'node:path';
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

/** Some file systems have no owners, and root in a container or over NFS may not change them. */
function unlessForbidden(error: unknown): void {
  if (!['EPERM', 'EINVAL', 'ENOTSUP'].includes(systemCode(error) ?? '')) throw error;
}

/**
 * Gives a new file or folder to the owner of the folder that it is in, so that what root makes stays usable
 * by a service's user. If it is to replace a file beside it, it gets that one's owner and mode instead.
 *
 * That user can put a symbolic link in place of any name, at any moment. So the owner is changed through
 * the descriptor, and is read from the folder in which that very file is found.
 */
async function inherit(made: FileHandle, path: string, replaces?: string): Promise<void> {
  if (process.platform === 'win32' || (replaces === undefined && process.geteuid?.() !== 0)) return;
  const folder = await open(dirname(path), constants.O_RDONLY | constants.O_DIRECTORY);
  try {
    // Node has no fstatat. On Linux this name stays with the open folder, whatever is renamed.
    const pinned = [`/proc/self/fd/${folder.fd}`].find(existsSync) ?? dirname(path);
    const entry = (name: string) => lstat(join(pinned, basename(name)));
    const [own, found] = await Promise.all([made.stat(), entry(path)]);
    const model = await (replaces === undefined ? folder.stat() : entry(replaces));
    if (own.dev !== found.dev || own.ino !== found.ino || model.isSymbolicLink())
      throw errorWith('UNWRITABLE_FILE', `Cannot write ${path}: another file has taken its place.`);
    // The group by itself is open to its members.
    if (own.gid !== model.gid) await made.chown(-1, model.gid).catch(unlessForbidden);
    if (replaces !== undefined) await made.chmod(model.mode & 0o777).catch(unlessForbidden);
    if (own.uid !== model.uid) await made.chown(model.uid, -1).catch(unlessForbidden);
  } finally {
    await folder.close();
  }
}

/** With mode 0700, and the owner of the folder that it is in. */
export async function makePrivateFolder(path: string): Promise<void> {
  await mkdir(path, 0o700);
  if (process.platform === 'win32') return;
  const handle = await open(path, constants.O_RDONLY | constants.O_DIRECTORY | constants.O_NOFOLLOW);
  await inherit(handle, path).finally(() => handle.close());
}

interface NewFileOptions {
  readonly mode?: number;
  /** A file in the same folder, whose owner and mode it takes. */
  readonly replaces?: string | undefined;
  /** It stays this process's, and does not take its folder's owner. */
  readonly keepOwner?: boolean;
}

/** Never overwrites, and leaves no part of a file when the disk is full. */
export async function writeNewFile(
  path: string,
  content: string | Uint8Array,
  { mode = 0o600, replaces, keepOwner }: NewFileOptions = {},
): Promise<void> {
  const handle = await open(path, 'wx', mode);
  try {
    if (!keepOwner) await inherit(handle, path, replaces);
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
