import type { FSWatcher } from 'node:fs';
import type { Feed } from './feed.js';
import { Rounds } from './rounds.js';
import type { WatcherSettings } from './settings.js';
import { SettledFile } from './settled-file.js';

const fs = process.getBuiltinModule('node:fs');
const { dirname } = process.getBuiltinModule('node:path');

/** One change makes many events, and a busy folder makes them without end. */
const GATHER_MILLISECONDS = 25;

/** Follows all the files together, so that trust and CRLs which are swapped at once make one update. */
export class FileFollower {
  readonly rounds = new Rounds(() => this.#round());
  readonly #files: readonly (readonly [Feed, SettledFile])[];
  readonly #poll: NodeJS.Timeout;
  #gathering: NodeJS.Timeout | undefined;
  #watchers: FSWatcher[] = [];

  constructor(
    feeds: readonly Feed[],
    { pollInterval, rules }: WatcherSettings,
    private readonly signal: AbortSignal,
    private readonly reconcile: () => Promise<void>,
  ) {
    this.#files = feeds.map((feed) => [feed, new SettledFile(feed.location, rules.bytes, signal)]);
    // It runs with no files too, for what time alone changes: a CRL that becomes valid, or expires.
    this.#poll = setInterval(() => this.rounds.request(), pollInterval).unref();
    signal.addEventListener('abort', () => {
      clearInterval(this.#poll);
      clearTimeout(this.#gathering);
      this.#watch([]);
    });
  }

  async #round(): Promise<void> {
    const folders = await this.#folders();
    if (this.signal.aborted) return;
    // Before the reads, so that no change falls between the two.
    this.#watch(folders);
    await Promise.all(
      this.#files.map(async ([feed, file]) => {
        await feed.load(() => file.read());
        if (feed.loadProblem) file.forget();
      }),
    );
    await this.reconcile();
  }

  /** A watch on a file is lost when it is replaced. A link's folder sees it swapped, and its target's sees a write. */
  async #folders(): Promise<Set<string>> {
    const paths = this.#files.map(([feed]) => feed.location);
    const targets = await Promise.all(paths.map((path) => fs.promises.realpath(path).catch(() => path)));
    return new Set([...paths, ...targets].map((path) => dirname(path)));
  }

  /** They are made anew each time, because a folder may have been replaced too. */
  #watch(folders: Iterable<string>): void {
    const old = this.#watchers;
    this.#watchers = [];
    for (const folder of folders) {
      try {
        const watcher = fs.watch(folder, { persistent: false }, () => this.#gather());
        this.#watchers.push(watcher.on('error', () => watcher.close()));
      } catch {
        // The folder is missing, or the system is out of watches. The poll covers both.
      }
    }
    for (const watcher of old) watcher.close();
  }

  #gather(): void {
    this.#gathering ??= setTimeout(() => {
      this.#gathering = undefined;
      this.rounds.request();
    }, GATHER_MILLISECONDS).unref();
  }
}
