import { mkdtemp, rmdir } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { makeFolders, syncFolder } from '../../../ca/folder/durable.js';
import { Claim } from './claim.js';
import { cannotWrite } from './write-failure.js';

const AT_ONCE = 16;

export interface PlannedFile {
  readonly path: string;
  /** Enough for its content. */
  readonly bytes: number;
  readonly secret: boolean;
}

/** Throws the first failure, but only when all work has ended, so that nothing runs on behind a clean-up. */
export async function inParallel<T>(
  items: readonly T[],
  work: (item: T, index: number) => Promise<unknown>,
): Promise<void> {
  const queue = items.entries();
  const failures: unknown[] = [];
  async function worker(): Promise<void> {
    for (const [index, item] of queue) {
      if (failures.length === 0) await work(item, index).catch((error) => failures.push(error));
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, worker));
  if (failures.length > 0) throw failures[0];
}

/** The files of one command, all in one folder, which is made if need be. */
export class OutputFiles {
  readonly #folder: string;
  readonly #claims = new Map<string, Claim>();
  /** Innermost first. */
  readonly #newFolders: string[] = [];

  constructor(folder: string) {
    this.#folder = resolve(folder);
  }

  async claim(files: readonly PlannedFile[], signal?: AbortSignal): Promise<void> {
    const made = await makeFolders(this.#folder, 0o700).catch((cause) => {
      throw cannotWrite(this.#folder, cause.code === 'EEXIST' ? { code: 'ENOTDIR' } : cause);
    });
    this.#newFolders.push(...made);
    // One at a time, in an order that rival commands share. Otherwise each could take a name that the
    // other needs, and both would fail.
    const inOrder = [...files].sort((a, b) => (a.path < b.path ? -1 : 1));
    for (const { path, bytes, secret } of inOrder) {
      signal?.throwIfAborted();
      this.#claims.set(path, await Claim.make(path, bytes, secret));
    }
  }

  async fill(path: string, content: string | Uint8Array): Promise<void> {
    const claim = this.#claims.get(path);
    if (!claim) throw new Error(`${path} was not claimed.`);
    await claim.fill(content);
    this.#claims.delete(path);
  }

  async sync(): Promise<void> {
    for (const folder of [this.#folder, ...this.#newFolders.map(dirname)]) {
      await syncFolder(folder).catch((cause) => {
        throw cannotWrite(folder, cause);
      });
    }
  }

  /** Removes what was claimed and not filled. */
  async release(): Promise<void> {
    await inParallel([...this.#claims.values()], (claim) => claim.release());
    for (const folder of this.#newFolders) await rmdir(folder).catch(() => {});
  }
}

/** The last resort for keys that could not be delivered. Gives the file's path, if any place took it. */
export async function rescue(pem: string, caFolder: string): Promise<string | undefined> {
  for (const place of [tmpdir(), caFolder]) {
    try {
      const folder = await mkdtemp(join(place, 'certpath-rescued-'));
      const path = join(folder, 'issued.pem');
      await (await Claim.make(path, 0, true)).fill(pem);
      await Promise.all([folder, place].map(syncFolder));
      return path;
    } catch {}
  }
  return undefined;
}
