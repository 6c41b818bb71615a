// The arguments of one call of a Verifier.
import { errorWith } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import {
  booleanOption,
  checkOptionNames,
  functionOption,
  type Optional,
  signalOption,
} from '../base/options.js';
import type { Binary, NativeParameters } from '../native/declarations.js';
import type { CertificateInput } from '../x509/certificate.js';
import { appendPeerCertificates } from '../x509/certificate-input.js';
import type { VerifyCallback } from './context-view.js';
import { EXPECTATION_NAMES, type Expectations, readExpectations } from './parameters.js';
import type { Settings } from './settings.js';
import { bundleLength } from './target-order.js';

/** These take the place of the verifier's own, except that `untrusted` adds to them. */
export type VerifyOptions = Expectations &
  Optional<{
    /** Certificates that may help to build the chain, in any order. */
    untrusted: CertificateInput;
    collectErrors: boolean;
    /** Only for a verifier that has none. */
    callback: VerifyCallback;
    /** Rejects the call with the signal's reason. */
    signal: AbortSignal;
  }>;

export type PeerCertificates = [target: Binary, ...untrusted: Binary[]];

/** A copy of the arguments, which the caller can no longer change. */
export interface Request {
  readonly certificates: PeerCertificates;
  /** How many of them came as the target's bundle. */
  readonly bundled: number;
  readonly parameters: NativeParameters | undefined;
  readonly collectErrors: boolean | undefined;
  /** With the certificates and the time, all that a verdict depends on in this call. */
  readonly key: string;
  /** Seconds since 1970; undefined for now. */
  readonly time: number | undefined;
  readonly callback: VerifyCallback | undefined;
  readonly signal: AbortSignal | undefined;
}

const NAMES = new Set([...EXPECTATION_NAMES, 'untrusted', 'collectErrors', 'callback', 'signal']);
const NO_OPTIONS: VerifyOptions = {};

export function peerCertificates(
  target: unknown,
  untrusted: unknown,
  limits: Limits,
): Pick<Request, 'certificates' | 'bundled'> {
  const list: Binary[] = [];
  appendPeerCertificates(list, target, 'The target', limits);
  if (list.length === 0)
    throw errorWith('EMPTY_INPUT', 'The target is an empty array. It should hold a certificate.');
  const bundled = bundleLength(target, list.length);
  if (untrusted !== undefined) appendPeerCertificates(list, untrusted, 'untrusted', limits);
  return { certificates: list as PeerCertificates, bundled };
}

export function readRequest(
  target: CertificateInput,
  options: VerifyOptions = NO_OPTIONS,
  settings: Settings,
): Request {
  checkOptionNames(options, NAMES, 'verify()');
  const signal = signalOption(options.signal);
  signal?.throwIfAborted();
  const { certificates, bundled } = peerCertificates(target, options.untrusted, settings.limits);
  for (const bytes of settings.untrusted) certificates.push(bytes);

  const { hostname, email, ip, time } = options;
  const collectErrors = booleanOption('collectErrors', options.collectErrors);
  const plain = hostname === undefined && email === undefined && ip === undefined && time === undefined;
  const parameters = plain ? undefined : readExpectations({ hostname, email, ip, time });
  // Whether there is a time matters apart from its value, because it overrides `no_check_time`.
  const key =
    plain && collectErrors === undefined
      ? ''
      : JSON.stringify([
          parameters?.hosts,
          parameters?.email,
          parameters?.ip,
          time !== undefined,
          collectErrors,
        ]);
  return {
    certificates,
    bundled,
    parameters,
    collectErrors,
    key,
    time: parameters?.time ?? settings.parameters.time,
    callback: functionOption('callback', options.callback),
    signal,
  };
}
