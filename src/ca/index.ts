export type { KeyType } from '../native/issue-declarations.js';
export type { Grant, GrantOptions, NewToken, Role } from './access/types.js';
export { CertificateAuthority } from './authority.js';
export { toPkcs12 } from './issuance/pkcs12.js';
export {
  type CriteriaOf,
  defineFamily,
  defineTemplate,
  type Family,
  type FamilyDefinition,
  type FieldDefinition,
  type FieldDescription,
  RequestError,
  type RequestOf,
  ssl,
  type Template,
  type TemplateDefinition,
  vpn,
} from './templates/index.js';
export type {
  AuditEntry,
  AuditOptions,
  BackupResult,
  CertificateRecord,
  CertificateStatus,
  CertifyOptions,
  CrlOptions,
  ExistingIssuer,
  ImportedRecord,
  ImportOptions,
  ImportResult,
  InitOptions,
  InitResult,
  Issued,
  IssuerInfo,
  NameConstraints,
  OpenOptions,
  Page,
  RenewOptions,
  RevokeIssuerOptions,
  RevokeOptions,
  RotateOptions,
  SearchOptions,
} from './types.js';
