export {
  CallbackError,
  CertpathError,
  type ErrorCode,
  InputError,
  LimitError,
  UnsupportedError,
  UsageError,
} from './base/errors.js';
export type { Limits } from './base/limits.js';
export { type Explanation, explain } from './explain/explain.js';
export type { Problem } from './explain/inquiry.js';
export type { Content, ProtectedContent } from './input/content.js';
export type { AsyncReadOptions, ReadOptions } from './input/read-options.js';
export { type Libcrypto, libcrypto } from './native/addon.js';
export { type BuildChainOptions, buildChain } from './verify/build-chain.js';
export type { ContextView, VerifyCallback, VerifyFunction } from './verify/context-view.js';
export type { VerifyParameters } from './verify/parameters.js';
export type { VerifyOptions } from './verify/request.js';
export type { Accepted, PolicySet, Rejected, VerifyFailure, VerifyResult } from './verify/result.js';
export type { VerifierOptions } from './verify/settings.js';
export { type PublicKeyInput, StoreContext, type StoreContextOptions } from './verify/store-context.js';
export type { VerifierStats } from './verify/tally.js';
export { TrustStore } from './verify/trust-store.js';
export type { VerifyEvent } from './verify/verifier.js';
export { Verifier, type VerifierUpdate } from './verify/verifier.js';
export type { CertificateInput } from './x509/certificate.js';
export { Certificate, type KeyDescription } from './x509/certificate.js';
export type { NodeCertificate } from './x509/certificate-input.js';
export { Crl, type CrlEntry, type CrlInput, type RevocationReason } from './x509/crl.js';
export { VerifyErrorCode, type VerifyErrorName } from './x509/error-codes.js';
export { ExtendedKeyUsage, type Extension, type KeyUsage } from './x509/fields.js';
export { HostFlag, VerifyFlag } from './x509/flags.js';
export type { GeneralName, NameAttribute } from './x509/names.js';
export { Profile, Purpose, TrustId } from './x509/purposes.js';
