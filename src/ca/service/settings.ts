// The options of the service, and its limits.
import { isIP } from 'node:net';
import { errorWith } from '../../base/errors.js';
import { limitsOption } from '../../base/limits.js';
import {
  functionOption,
  invalidOption,
  listOption,
  type Optional,
  requiredText,
} from '../../base/options.js';
import type { ProxyOptions } from '../../middleware/proxy/forwarded.js';
import { normalValue } from '../templates/kinds.js';
import { refusing } from '../templates/refusal.js';
import { type Log, type LogEntry, logTo } from './log.js';

export interface ServiceLimits {
  /** The bytes of a request's body. */
  readonly bodySize: number;
  /** The requests in one `certifyJSON`. */
  readonly batchSize: number;
  /** The milliseconds that a client gets for each of its handshake, its headers and its body. */
  readonly clientTimeout: number;
  /** From one address in one minute. */
  readonly failedSignIns: number;
}

export const DEFAULT_LIMITS: ServiceLimits = {
  bodySize: 2 * 2 ** 20,
  batchSize: 1000,
  clientTimeout: 10_000,
  failedSignIns: 10,
};

export type ServiceOptions = Optional<{
  /** The host names and addresses by which callers reach it. Only an admin can have them certified. */
  names: readonly string[];
  /** What comes before `/ca/` in its addresses, such as `/pki`. */
  basePath: string;
  limits: Optional<ServiceLimits>;
  /** As for `clientAuth`, when a proxy ends TLS and forwards client certificates. */
  proxy: ProxyOptions;
  /** By default, a line of JSON on standard error. */
  log: (entry: LogEntry) => unknown;
}>;

/** Those that `serve()` takes too. */
export const SHARED_OPTIONS = ['names', 'limits', 'proxy', 'log'] as const;

export interface Settings {
  readonly names: readonly string[];
  readonly base: string;
  readonly limits: ServiceLimits;
  readonly proxy: ProxyOptions | undefined;
  readonly log: Log;
}

function readName(given: unknown): string {
  const name = requiredText('Each item of names', given);
  return refusing(
    () => normalValue(isIP(name) ? 'ip' : 'dns', name),
    ({ message }) => errorWith('INVALID_OPTION', message),
  );
}

function readBase(given: unknown = ''): string {
  if (typeof given === 'string' && /^(\/[\w~-][\w.~-]*)*\/?$/.test(given)) return given.replace(/\/$/, '');
  throw invalidOption('basePath', 'a path such as "/pki"', given);
}

export function readSettings(options: ServiceOptions): Settings {
  return {
    names: listOption('names', options.names, readName) ?? [],
    base: readBase(options.basePath),
    limits: limitsOption(options.limits, DEFAULT_LIMITS, () => [1, 2 ** 28]),
    proxy: options.proxy,
    log: logTo(functionOption('log', options.log)),
  };
}
