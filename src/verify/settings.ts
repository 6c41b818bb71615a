// The options of a Verifier, checked once.
import { errorWith } from '../base/errors.js';
import { type Limits, readLimits } from '../base/limits.js';
import {
  booleanOption,
  checkOptionNames,
  choice,
  functionOption,
  integerOption,
  invalidOption,
  listOption,
  type Optional,
} from '../base/options.js';
import type { Binary, NativeParameters } from '../native/declarations.js';
import type { CertificateInput } from '../x509/certificate.js';
import { checkedCertificates } from '../x509/certificate-input.js';
import type { CrlInput } from '../x509/crl.js';
import { verifyFlags } from '../x509/flags.js';
import { type Profile, type Purpose, profileName } from '../x509/purposes.js';
import type { VerifyCallback } from './context-view.js';
import { DEFAULT_CALLBACK_TIMEOUT } from './conversation.js';
import { nonEmptyTexts, PARAMETER_NAMES, readParameters, type VerifyParameters } from './parameters.js';
import type { TrustStore } from './trust-store.js';

export type VerifierOptions = VerifyParameters &
  ({ readonly purpose: Purpose } | { readonly profile: Profile }) & {
    /** The trust anchors. The system's are used only through `TrustStore.addSystemDefaults()`. */
    readonly trust: TrustStore | CertificateInput;
  } & Optional<{
    /** Supplies what `purpose` and the other options leave unset. `'default'` checks no purpose. */
    profile: Profile;
    /** OIDs that the target's extended key usage must list, all of them. Neither `anyExtendedKeyUsage` nor a missing extension will do. */
    requiredEku: readonly string[];
    /** Intermediates to offer in every call. They are not trusted. */
    untrusted: CertificateInput;
    crls: CrlInput;
    /** Which certificates need a current CRL. Once there are CRLs, it is `'leaf'` at least. */
    crlCheck: 'leaf' | 'chain';
    /** `VerifyErrorCode`s to let pass. Each one makes the verifier accept chains that OpenSSL rejects. */
    tolerate: readonly number[];
    /** Go on after an error, and list all of them in `errors`. */
    collectErrors: boolean;
    /** It is not asked about tolerated errors. With a callback, no verdict is cached. */
    callback: VerifyCallback;
    /** Milliseconds that one call of the callback may take in `verify`; 30,000 by default. */
    callbackTimeout: number;
    /** How many accepted chains to remember; 10,000 by default, and 0 for none. */
    cacheSize: number;
    /** `false` switches every shortcut off. The results are the same. */
    accelerate: boolean;
    limits: Optional<Limits>;
  }>;

export interface Settings {
  readonly parameters: NativeParameters;
  readonly profile: string | undefined;
  readonly requiredEku: string[];
  readonly untrusted: readonly Binary[];
  readonly tolerate: number[];
  readonly collectErrors: boolean;
  readonly callback: VerifyCallback | undefined;
  readonly callbackTimeout: number;
  readonly cacheSize: number;
  readonly accelerate: boolean;
  readonly limits: Limits;
}

const NAMES = new Set([
  ...PARAMETER_NAMES,
  'trust',
  'profile',
  'requiredEku',
  'untrusted',
  'crls',
  'crlCheck',
  'tolerate',
  'collectErrors',
  'callback',
  'callbackTimeout',
  'cacheSize',
  'accelerate',
  'limits',
]);

export function withCrlCheck(parameters: NativeParameters, check: 'leaf' | 'chain'): NativeParameters {
  const bits = verifyFlags.toBits('crlCheck', [check === 'leaf' ? 'crl_check' : 'crl_check_all']) ?? 0;
  return { ...parameters, flags: (parameters.flags ?? 0) | bits };
}

function errorCode(value: unknown): number {
  if (value === undefined) throw invalidOption('Each item of tolerate', 'a VerifyErrorCode', value);
  return integerOption('Each item of tolerate', value, 1) ?? 0;
}

export function readSettings(options: VerifierOptions): Settings {
  checkOptionNames(options, NAMES, 'Verifier');
  if (options.trust === undefined) {
    throw errorWith(
      'INVALID_OPTION',
      'A Verifier needs `trust`: the CA certificates to trust, or a TrustStore.',
    );
  }
  if (options.purpose === undefined && options.profile === undefined) {
    throw errorWith(
      'INVALID_OPTION',
      "A Verifier needs a `purpose` or a `profile`, such as purpose: 'sslclient'. To check none, give purpose: 'any'.",
    );
  }
  const limits = readLimits(options.limits);
  const parameters = readParameters(options);
  const { crlCheck, profile, untrusted } = options;
  return {
    parameters:
      crlCheck === undefined
        ? parameters
        : withCrlCheck(parameters, choice('crlCheck', crlCheck, ['leaf', 'chain'])),
    profile: profile === undefined ? undefined : profileName(profile),
    requiredEku: nonEmptyTexts('requiredEku', options.requiredEku) ?? [],
    untrusted: untrusted === undefined ? [] : checkedCertificates(untrusted, 'untrusted', limits),
    tolerate: listOption('tolerate', options.tolerate, errorCode) ?? [],
    collectErrors: booleanOption('collectErrors', options.collectErrors) ?? false,
    callback: functionOption('callback', options.callback),
    callbackTimeout: integerOption('callbackTimeout', options.callbackTimeout, 1) ?? DEFAULT_CALLBACK_TIMEOUT,
    cacheSize: integerOption('cacheSize', options.cacheSize, 0) ?? 10_000,
    accelerate: booleanOption('accelerate', options.accelerate) ?? true,
    limits,
  };
}
