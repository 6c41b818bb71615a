// The options of a TrustWatcher, checked once.
import { CertpathError, errorWith } from '../../base/errors.js';
import {
  checkOptionNames,
  integerOption,
  invalidOption,
  type Optional,
  requiredText,
} from '../../base/options.js';
import { eachPiece } from '../../input/pieces.js';
import { TrustStore } from '../../verify/trust-store.js';
import type { CertificateInput } from '../../x509/certificate.js';
import { Certificate } from '../../x509/certificate.js';
import { Crl, type CrlInput } from '../../x509/crl.js';
import type { DownloadRules } from '../network/download.js';
import { NETWORK_NAMES, type NetworkOptions, readNetwork, readNetworkLimits } from '../network/options.js';
import { Feed, type Role } from './feed.js';

export type WatchedLocation = { readonly file: string } | { readonly url: string | URL };

/** A place to watch, content that never changes, or a list of both. */
export type Watched<Input> = WatchedLocation | Input | readonly (WatchedLocation | Input)[];

export interface WatcherLimits {
  /** Milliseconds for one whole download. */
  readonly timeout: number;
  readonly redirects: number;
  /** Of one file or download. */
  readonly bytes: number;
}

export type TrustWatcherOptions = NetworkOptions &
  ({ readonly trust: Watched<CertificateInput> } | { readonly crls: Watched<CrlInput> }) &
  Optional<{
    /** Takes the place of the verifier's own, once it has loaded. A URL must be https. */
    trust: Watched<CertificateInput>;
    /** They succeed the verifier's own. If it has none, it rejects every certificate until they load. */
    crls: Watched<CrlInput>;
    /** CAs that sign CRLs, and are in neither the trust nor the verifier's `untrusted`. A URL must be https. */
    intermediates: Watched<CertificateInput>;
    /** Milliseconds between looks at the files, in case the system reports no change; 5,000 by default. */
    pollInterval: number;
    /** The most milliseconds between two downloads of a URL; 15 minutes by default. */
    refreshInterval: number;
    /** Milliseconds before a failed download is tried again; 1,000 by default, doubling up to 5 minutes. */
    retryInterval: number;
    limits: Optional<WatcherLimits>;
  }>;

export interface WatcherSettings {
  readonly feeds: readonly Feed[];
  readonly pollInterval: number;
  readonly refreshInterval: number;
  readonly retryInterval: number;
  readonly rules: DownloadRules;
}

const DEFAULT_LIMITS: WatcherLimits = { timeout: 30_000, redirects: 3, bytes: 256 * 2 ** 20 };
const NAMES = new Set([
  ...NETWORK_NAMES,
  'trust',
  'crls',
  'intermediates',
  'pollInterval',
  'refreshInterval',
  'retryInterval',
]);
const LOCATION_NAMES = new Set(['file', 'url']);

function urlOf(role: Role, place: string, given: unknown): string {
  const url = given instanceof URL ? given.href : requiredText(`${place}.url`, given);
  const protocol = URL.canParse(url) ? new URL(url).protocol : undefined;
  if (protocol === 'https:' || (protocol === 'http:' && role === 'crls')) return url;
  const expected =
    role === 'crls' ? 'an http or https URL' : 'an https URL, or anyone on the network could replace it';
  throw errorWith('INVALID_OPTION', `${place}.url must be ${expected}.`);
}

function fixedFeed(role: Role, name: string, content: unknown): Feed {
  const feed = new Feed(role, 'fixed', name);
  try {
    if (role === 'crls') feed.crls = Crl.allFrom(content as CrlInput, { name });
    else feed.certificates = Certificate.allFrom(content as CertificateInput, { name });
  } catch (cause) {
    const mayBePlace = content instanceof URL || (typeof content === 'string' && !content.includes('\n'));
    if (!mayBePlace || !(cause instanceof CertpathError)) throw cause;
    throw errorWith(cause.code, `${cause.message} To watch a file or a URL, give { file } or { url }.`, {
      cause,
    });
  }
  feed.isTried = true;
  return feed;
}

function feedOf(role: Role, piece: unknown, place: string): Feed {
  if (typeof piece !== 'object' || piece === null || !('file' in piece || 'url' in piece)) {
    return fixedFeed(role, place, piece);
  }
  checkOptionNames(piece, LOCATION_NAMES, place);
  const { file, url } = piece as { file?: unknown; url?: unknown };
  if (file !== undefined && url !== undefined)
    throw errorWith('INVALID_OPTION', `${place} has both a file and a url.`);
  if (url !== undefined) return new Feed(role, 'url', urlOf(role, place, url));
  const path = requiredText(`${place}.file`, file);
  if (path.includes('-----BEGIN'))
    throw errorWith('INVALID_OPTION', `${place}.file is PEM text, and not the name of a file.`);
  return new Feed(role, 'file', process.getBuiltinModule('node:path').resolve(path));
}

function feedsOf(role: Role, given: unknown): Feed[] {
  const feeds: Feed[] = [];
  if (given === undefined) return feeds;
  eachPiece(given, role, (piece, place) => feeds.push(feedOf(role, piece, place)));
  if (feeds.length === 0 && role !== 'intermediates')
    throw invalidOption(role, 'a file, a URL or content', given);
  return feeds;
}

export function readWatcherSettings(options: TrustWatcherOptions): WatcherSettings {
  checkOptionNames(options, NAMES, 'TrustWatcher');
  const { trust, intermediates, crls } = options;
  if (trust === undefined && crls === undefined)
    throw errorWith('INVALID_OPTION', 'A TrustWatcher needs `trust`, `crls` or both: { file } or { url }.');
  if (trust instanceof TrustStore)
    throw errorWith(
      'INVALID_OPTION',
      'A TrustStore cannot be watched. Give it to the Verifier, and leave out `trust`.',
    );
  const { timeout, redirects, bytes } = readNetworkLimits(options.limits, DEFAULT_LIMITS);
  return {
    feeds: [...feedsOf('trust', trust), ...feedsOf('intermediates', intermediates), ...feedsOf('crls', crls)],
    pollInterval: integerOption('pollInterval', options.pollInterval, 1) ?? 5000,
    refreshInterval: integerOption('refreshInterval', options.refreshInterval, 1) ?? 900_000,
    retryInterval: integerOption('retryInterval', options.retryInterval, 1) ?? 1000,
    rules: { ...readNetwork(options), milliseconds: timeout, redirects, bytes },
  };
}
