import { errorWith, typed } from '../base/errors.js';
import type { Addon } from './declarations.js';
import { findAddon } from './find-addon.js';
import type { IssueAddon } from './issue-declarations.js';

type Entry = (...args: unknown[]) => unknown;

function withTypedErrors(entry: Entry): Entry {
  return (...args) => {
    try {
      return entry(...args);
    } catch (error) {
      throw typed(error);
    }
  };
}

export const addon = Object.fromEntries(
  // `bindings` adds a string, the path that it found.
  Object.entries(findAddon())
    .filter(([, entry]) => typeof entry === 'function')
    .map(([name, entry]) => [name, withTypedErrors(entry as Entry)]),
) as unknown as Addon & IssueAddon;

function librarySetting(): string {
  const { isAbsolute } = process.getBuiltinModule('node:path');
  const setting = process.env.CERTPATH_LIBCRYPTO ?? '';
  if (['', 'system', 'node'].includes(setting) || isAbsolute(setting)) return setting;
  throw errorWith(
    'LIBCRYPTO_UNAVAILABLE',
    `CERTPATH_LIBCRYPTO is ${JSON.stringify(setting)}. It must be system, node, or an absolute path.`,
  );
}

const loaded = addon.load(librarySetting());
if (loaded.passedOver) {
  process.emitWarning(
    `${loaded.passedOver}. certpath uses Node's own OpenSSL ${loaded.version} instead, which the system's configuration does not restrict. Set CERTPATH_LIBCRYPTO=node to choose that yourself.`,
    { type: 'CertpathWarning', code: 'CERTPATH_SYSTEM_LIBCRYPTO' },
  );
}

export interface Libcrypto {
  /** Such as `3.0.19`. */
  readonly version: string;
  readonly source: 'system' | 'node' | 'path';
  /** The file that holds it: for Node's own, the node binary. */
  readonly path: string;
  /** Whether the work that `accelerate` saves is saved on this library. The verdicts are the same either way. */
  readonly shortcuts: 'on' | 'partial' | 'off';
  /** Why they are not all on. */
  readonly shortcutsNote: string | undefined;
}

const NOTES = {
  on: undefined,
  partial:
    "OpenSSL's configuration has providers or properties of its own, so certificates are parsed the slow way",
  off: `OpenSSL ${loaded.version} is newer than those that the shortcuts were reviewed for, so only the caches work. Upgrade certpath`,
};

/** The library that gives the verdicts. `CERTPATH_LIBCRYPTO` chooses it, once for the process. */
export const libcrypto: Libcrypto = Object.freeze({
  version: loaded.version,
  source: loaded.source,
  path: loaded.path || process.execPath,
  // Not at once: finding out activates the default provider.
  get shortcuts() {
    if (!loaded.isReviewed) return 'off';
    return addon.hasLeanParser() ? 'on' : 'partial';
  },
  get shortcutsNote() {
    return NOTES[libcrypto.shortcuts];
  },
});

/** Such as 305 for OpenSSL 3.5. */
export const release: number = loaded.release;
