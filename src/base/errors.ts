/** @internal */
export interface ErrorDetails extends ErrorOptions {
  readonly options?: readonly string[] | undefined;
}

/** Every error that certpath throws. A rejected certificate is a result, and never an error. */
export class CertpathError extends Error {
  /** Stable, unlike the message. */
  readonly code: ErrorCode;
  /** @internal The options that the message names, for a front end that has other names for them. */
  declare options?: readonly string[];

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = new.target.name;
    this.code = code;
  }
}

/** The data is not what was asked for. */
export class InputError extends CertpathError {}
/** The calling program has a mistake. */
export class UsageError extends CertpathError {}
/** The loaded libcrypto, or this machine, cannot do it. */
export class UnsupportedError extends CertpathError {}
/** One of the `limits` was reached. */
export class LimitError extends CertpathError {}
/** A callback took too long, or did not give a boolean. */
export class CallbackError extends CertpathError {}

const CLASS_OF = {
  EMPTY_INPUT: InputError,
  UNRECOGNIZED_INPUT: InputError,
  DAMAGED_INPUT: InputError,
  WRONG_KIND: InputError,
  AMBIGUOUS_INPUT: InputError,
  PASSPHRASE_REQUIRED: InputError,
  WRONG_PASSPHRASE: InputError,
  INVALID_CERTIFICATE: InputError,
  INVALID_CRL: InputError,
  INVALID_KEY: InputError,
  UNREADABLE_FILE: InputError,
  DOWNLOAD_FAILED: InputError,
  CRL_UNKNOWN_SIGNER: InputError,
  CRL_BAD_SIGNATURE: InputError,
  CRL_SUPERSEDED: InputError,
  CRL_NOT_CURRENT: InputError,
  INVALID_REQUEST: InputError,
  INVALID_CRITERIA: InputError,
  UNKNOWN_FAMILY: InputError,
  INVALID_TEMPLATE: UsageError,
  INVALID_ARGUMENT: UsageError,
  INVALID_OPTION: UsageError,
  UNKNOWN_OPTION: UsageError,
  INVALID_STATE: UsageError,
  UNSUPPORTED: UnsupportedError,
  LIBCRYPTO_UNAVAILABLE: UnsupportedError,
  ADDON_UNAVAILABLE: UnsupportedError,
  INPUT_TOO_LARGE: LimitError,
  TOO_MANY_CERTIFICATES: LimitError,
  TOO_MANY_ITERATIONS: LimitError,
  OVERLOADED: LimitError,
  CALLBACK_TIMEOUT: CallbackError,
  CALLBACK_RESULT: CallbackError,
  LIBCRYPTO_FAILED: CertpathError,
  CA_EXISTS: InputError,
  CA_NOT_FOUND: InputError,
  CA_DAMAGED: InputError,
  CA_MOVED: CertpathError,
  CA_TOO_NEW: UnsupportedError,
  INVALID_CONFIGURATION: InputError,
  INVALID_ISSUER: InputError,
  INVALID_RECORD: InputError,
  NOT_FOUND: InputError,
  NOT_RENEWABLE: InputError,
  KEY_COMPROMISED: InputError,
  REVOCATION_FORBIDDEN: InputError,
  FORBIDDEN: InputError,
  TOO_MANY_REQUESTS: LimitError,
  DRIVER_UNAVAILABLE: UnsupportedError,
  ISSUER_EXPIRED: CertpathError,
  KEY_UNAVAILABLE: CertpathError,
  DISK_FULL: CertpathError,
  STORE_UNAVAILABLE: CertpathError,
  UNWRITABLE_FILE: CertpathError,
  INTERRUPTED: CertpathError,
  LISTEN_FAILED: CertpathError,
} as const;

export type ErrorCode = keyof typeof CLASS_OF;

/** @internal */
export function errorWith(code: ErrorCode, message: string, details?: ErrorDetails): CertpathError {
  const error = new CLASS_OF[code](code, message, details);
  if (details?.options) error.options = details.options;
  return error;
}

/** For the reading of options' values, whose errors call each value by its option's name. */
export async function readingOptions<T>(options: readonly string[], read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof CertpathError) error.options ??= options;
    throw error;
  }
}

/** Gives its class to an error from the addon or from another thread. Any other is left alone. */
export function typed(error: unknown): unknown {
  if (error instanceof CertpathError || typeof error !== 'object' || error === null) return error;
  const { code, message, options } = error as { code?: unknown; message?: unknown } & ErrorDetails;
  if (typeof code !== 'string' || !Object.hasOwn(CLASS_OF, code)) return error;
  return errorWith(code as ErrorCode, String(message), { options });
}

export function hasCode(error: unknown, code: ErrorCode): error is CertpathError {
  return error instanceof CertpathError && error.code === code;
}
