import type { DraftName } from '../../native/issue-declarations.js';
import { isInDomain, MAX_DNS_LENGTH, normalDns } from './names/dns.js';
import { MAX_EMAIL_LENGTH, normalEmail } from './names/email.js';
import { ipBytes, normalIp } from './names/ip.js';
import { normalSpiffe } from './names/spiffe.js';
import { foldedText, normalText } from './names/text.js';
import { MAX_URI_LENGTH, normalUri } from './names/uri.js';
import { quoted, Refusal } from './refusal.js';
import type { FieldDescription, FieldKind } from './types.js';

interface Kind {
  readonly maxLength: number;
  readonly normal: (given: string) => string;
  /** The form in which values are compared, where case does not count. It is stored, so it cannot change. */
  readonly folded?: (value: string) => string;
  readonly altName?: (value: string) => DraftName;
  /** For a field's `within`. */
  readonly scope?: {
    readonly normal: (given: string) => string;
    readonly holds: (value: string, scope: string) => boolean;
  };
}

const domain = (given: string): string => normalDns(given, { wildcard: false });

export const KINDS: Readonly<Record<FieldKind, Kind>> = {
  dns: {
    maxLength: MAX_DNS_LENGTH,
    normal: (given) => normalDns(given, { wildcard: true }),
    altName: (value) => ['dns', value],
    scope: { normal: domain, holds: isInDomain },
  },
  ip: { maxLength: 45, normal: normalIp, altName: (value) => ['ip', ipBytes(value)] },
  email: {
    maxLength: MAX_EMAIL_LENGTH,
    normal: normalEmail,
    // Mail systems ignore case, so revoking alice@ must not leave Alice@ live.
    folded: (value) => value.toLowerCase(),
    altName: (value) => ['email', value],
    scope: { normal: domain, holds: (value, scope) => isInDomain(value.replace(/^.*@/, ''), scope) },
  },
  uri: { maxLength: MAX_URI_LENGTH, normal: normalUri, altName: (value) => ['uri', value] },
  spiffe: {
    maxLength: MAX_URI_LENGTH,
    normal: (given) => normalSpiffe(given, { needsPath: true }),
    altName: (value) => ['uri', value],
    scope: {
      normal: (given) => normalSpiffe(given, { needsPath: false }),
      holds: (value, scope) => `${value}/`.startsWith(`${scope}/`),
    },
  },
  text: { maxLength: 64, normal: normalText, folded: foldedText },
};

export const isNameKind = (name: string): name is FieldKind => name !== 'text' && Object.hasOwn(KINDS, name);

/** No spelling of a valid value is longer. It bounds the work that normalising can take. */
export const MAX_GIVEN_LENGTH = 4096;

export function normalValue(kind: FieldKind, given: unknown): string {
  if (typeof given !== 'string') throw new Refusal(`It must be a string, not ${quoted(given)}.`);
  if (given === '') throw new Refusal('It is empty.');
  if (given.length > MAX_GIVEN_LENGTH)
    throw new Refusal(`It is far too long, at ${given.length} characters.`);
  return KINDS[kind].normal(given);
}

export type Comparison = Pick<FieldDescription, 'kind' | 'caseSensitive'>;

export function comparable({ kind, caseSensitive }: Comparison, value: string): string {
  return caseSensitive ? value : (KINDS[kind].folded?.(value) ?? value);
}

/** A name as a plan's `names` would hold it, or undefined if it is not valid for the kind. */
export function storedForm(kind: FieldKind, given: string): string | undefined {
  try {
    return comparable({ kind, caseSensitive: false }, normalValue(kind, given));
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

/** Every value under which a name of unknown kind could be stored. */
export function searchForms(given: string): string[] {
  const forms = (Object.keys(KINDS) as FieldKind[]).map((kind) => storedForm(kind, given));
  return [...new Set([...forms, given.normalize('NFC')])].filter((form) => form !== undefined);
}
