// What the rest of the authority uses. 'certpath/ca' exports only a part of it.
export { ssl, vpn } from './built-in.js';
export { type Catalogue, catalogueOf, familyIn } from './catalogue.js';
export { criteriaKeysOf, readCriteria } from './criteria.js';
export { defineFamily } from './define-family.js';
export { defineTemplate } from './define-template.js';
export { searchForms, storedForm } from './kinds.js';
export { collisionField, planRequest } from './plan.js';
export { RequestError } from './request-error.js';
export type {
  CriteriaOf,
  ExtensionDefinition,
  Family,
  FamilyDefinition,
  FieldDefinition,
  FieldDescription,
  FieldKind,
  Plan,
  RequestOf,
  StoredName,
  Subject,
  Template,
  TemplateDefinition,
  Values,
} from './types.js';
export { algorithmOf, type KeyAlgorithm, keyUsageBits } from './usages.js';
