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

export interface Libcrypto {
  /** Such as `3.0.19`. */
  readonly version: string;
  readonly source: 'system' | 'node' | 'path';
  /** The file that holds it: for Node's own, the node binary. */
  readonly path: string;
}

/** The library that gives the verdicts. `CERTPATH_LIBCRYPTO` chooses it, once for the process. */
export const libcrypto: Libcrypto = Object.freeze({
  version: loaded.version,
  source: loaded.source,
  path: loaded.path || process.execPath,
});

/** The x of OpenSSL 3.x. */
export const minorVersion: number = loaded.minor;
