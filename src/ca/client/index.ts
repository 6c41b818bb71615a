export type {
  AuditJson,
  CertificateAnswer,
  CertificateJson,
  CertifyAnswer,
  IssuerJson,
  PageJson,
  Problem,
  RevokeAnswer,
  RevokeQuery,
  VerifyAnswer,
  VerifyQuery,
} from '../service/api/types.js';
export type { AuditAction, AuditOptions, CertificateStatus, SearchOptions } from '../types.js';
export { CaClient } from './client.js';
export { type CaClientOptions, ServiceError } from './transport.js';
