// The options of a RevocationChecker, checked once.
import { errorWith } from '../../base/errors.js';
import {
  booleanOption,
  checkOptionNames,
  choice,
  integerOption,
  listOption,
  type Optional,
} from '../../base/options.js';
import { Connections } from '../network/connections.js';
import type { DownloadRules } from '../network/download.js';
import { NETWORK_NAMES, type NetworkOptions, readNetwork, readNetworkLimits } from '../network/options.js';
import type { RevocationSource } from '../types.js';

export interface RevocationLimits {
  /** Milliseconds for one whole request, with its redirects, from when it has a connection slot. */
  readonly timeout: number;
  /** Milliseconds for which a request may wait for a connection slot, and again for a thread to resolve its name. */
  readonly queueTimeout?: number;
  readonly redirects: number;
  readonly ocspBytes: number;
  readonly crlBytes: number;
  readonly connections: number;
  readonly connectionsPerHost: number;
  /** Certificates that are being looked up at one time. */
  readonly pendingLookups: number;
}

export type RevocationCheckerOptions = NetworkOptions &
  Optional<{
    /** What to ask, in order, until one gives an answer; `['ocsp', 'crl']` by default. */
    sources: readonly RevocationSource[];
    /** `'chain'` checks the intermediates too. */
    scope: 'leaf' | 'chain';
    /** Accept a certificate whose status is unknown. Whoever can block the look-up can then use a revoked one. */
    softFail: boolean;
    /** Send a nonce, and refuse an OCSP answer that does not repeat it. */
    nonce: boolean;
    /** Milliseconds for which an answer with no nextUpdate counts, from its thisUpdate; 5 minutes by default. */
    maxAge: number;
    /** Milliseconds after which to ask again, even though the answer is still valid; an hour by default. */
    refreshInterval: number;
    /** Milliseconds for which a failure is remembered; 10,000 by default. */
    retryInterval: number;
    /** How many certificates' answers to remember; 10,000 by default. */
    cacheSize: number;
    limits: Optional<RevocationLimits>;
  }>;

export interface CheckerSettings {
  readonly sources: readonly RevocationSource[];
  readonly scope: 'leaf' | 'chain';
  readonly softFail: boolean;
  readonly nonce: boolean;
  readonly maxAge: number;
  readonly refreshInterval: number;
  readonly retryInterval: number;
  readonly cacheSize: number;
  readonly pendingLookups: number;
  readonly rules: Readonly<Record<RevocationSource, DownloadRules>>;
}

const DEFAULT_LIMITS: Required<RevocationLimits> = {
  timeout: 5000,
  queueTimeout: 30_000,
  redirects: 3,
  ocspBytes: 64 * 2 ** 10,
  crlBytes: 32 * 2 ** 20,
  connections: 128,
  connectionsPerHost: 16,
  pendingLookups: 10_000,
};

const SOURCES = ['ocsp', 'crl'] as const;
const NAMES = new Set([
  ...NETWORK_NAMES,
  'sources',
  'scope',
  'softFail',
  'nonce',
  'maxAge',
  'refreshInterval',
  'retryInterval',
  'cacheSize',
]);

export function readCheckerSettings(options: RevocationCheckerOptions): CheckerSettings {
  checkOptionNames(options, NAMES, 'RevocationChecker');
  const sources =
    listOption('sources', options.sources, (item) => choice('source', item, SOURCES)) ?? SOURCES;
  if (sources.length === 0)
    throw errorWith('INVALID_OPTION', "sources is an empty array. Give 'ocsp', 'crl' or both.");
  const limits = readNetworkLimits(options.limits, DEFAULT_LIMITS);
  const rules = {
    ...readNetwork(options),
    milliseconds: limits.timeout,
    queueTimeout: limits.queueTimeout,
    redirects: limits.redirects,
    acquire: new Connections(limits.connections, limits.connectionsPerHost, limits.queueTimeout).acquire,
  };
  return {
    sources: [...new Set(sources)],
    scope: options.scope === undefined ? 'leaf' : choice('scope', options.scope, ['leaf', 'chain']),
    softFail: booleanOption('softFail', options.softFail) ?? false,
    nonce: booleanOption('nonce', options.nonce) ?? false,
    maxAge: integerOption('maxAge', options.maxAge, 1000) ?? 300_000,
    refreshInterval: integerOption('refreshInterval', options.refreshInterval, 1) ?? 3_600_000,
    retryInterval: integerOption('retryInterval', options.retryInterval, 1) ?? 10_000,
    cacheSize: integerOption('cacheSize', options.cacheSize, 1, 10_000_000) ?? 10_000,
    pendingLookups: limits.pendingLookups,
    rules: { ocsp: { ...rules, bytes: limits.ocspBytes }, crl: { ...rules, bytes: limits.crlBytes } },
  };
}

/** Milliseconds for which a check waits for a server that is known to be down. */
export function patienceOf({ rules }: CheckerSettings): number {
  return rules.ocsp.milliseconds / 10;
}

/** When to renew an answer: early enough that no check need wait for its successor. */
export function refreshTime(
  { refreshInterval, retryInterval }: CheckerSettings,
  now: number,
  end: number,
): number {
  return Math.min(end, now + refreshInterval, now + Math.max(retryInterval, 0.75 * (end - now)));
}
