import type { DraftName, KeyType } from '../../native/issue-declarations.js';
import type { KeyUsage } from '../../x509/fields.js';
import type { Purpose } from '../../x509/purposes.js';

/** A field of any kind but `text` becomes an alternative name of the certificate. */
export type FieldKind = 'dns' | 'ip' | 'email' | 'uri' | 'spiffe' | 'text';

interface AnyField {
  /** For forms. The default is the field's name. */
  readonly label?: string;
  readonly description?: string;
  readonly required?: boolean;
  /** Takes one value or a list. */
  readonly several?: boolean;
}

export type FieldDefinition =
  | (AnyField & { readonly kind: 'ip' | 'uri' })
  | (AnyField & {
      readonly kind: 'dns' | 'email' | 'spiffe';
      /** Domains, or the first parts of SPIFFE IDs. A value must be at or below one of them. */
      readonly within?: readonly string[];
    })
  | (AnyField & {
      readonly kind: 'text';
      readonly choices?: readonly string[];
      /** A regular expression that the whole value must match. */
      readonly pattern?: string;
      /** In characters. The default is 64. */
      readonly maxLength?: number;
      /** Whether letter case tells values apart in collisions and revocations. */
      readonly caseSensitive?: boolean;
    });

export type FieldDefinitions = Readonly<Record<string, FieldDefinition>>;

/** What a form or a schema needs to know of a field. */
export interface FieldDescription {
  readonly name: string;
  readonly kind: FieldKind;
  readonly label: string;
  readonly description: string | undefined;
  readonly required: boolean;
  readonly several: boolean;
  /** Of one normalised value. */
  readonly maxLength: number;
  readonly maxItems: number;
  /** Of a text field. */
  readonly caseSensitive: boolean;
  readonly within: readonly string[] | undefined;
  readonly choices: readonly string[] | undefined;
  readonly pattern: string | undefined;
}

type One<Field> = Field extends { readonly choices: readonly (infer Choice)[] } ? Choice : string;
type Needed<Fields> = {
  [Name in keyof Fields]: Fields[Name] extends { readonly required: true } ? Name : never;
}[keyof Fields];
type Given<Field> = Field extends { readonly several: true }
  ? One<Field> | readonly One<Field>[]
  : One<Field>;
type Kept<Field> = Field extends { readonly several: true }
  ? readonly [One<Field>, ...One<Field>[]]
  : One<Field>;

/** Normalised values. A field that was left out is absent, and a list is never empty. */
export type FieldValues<Fields> = { readonly [Name in Needed<Fields>]: Kept<Fields[Name]> } & {
  readonly [Name in Exclude<keyof Fields, Needed<Fields>>]?: Kept<Fields[Name]>;
};

type FieldInputs<Fields> = { readonly [Name in Needed<Fields>]: Given<Fields[Name]> } & {
  readonly [Name in Exclude<keyof Fields, Needed<Fields>>]?: Given<Fields[Name]> | undefined;
};

export type Values = Readonly<Record<string, string | readonly string[]>>;

export type SubjectType =
  | 'C'
  | 'ST'
  | 'L'
  | 'O'
  | 'OU'
  | 'CN'
  | 'DC'
  | 'UID'
  | 'GN'
  | 'SN'
  | 'title'
  | 'serialNumber'
  | 'emailAddress';

/** In the certificate's order. A list repeats the attribute. */
export type Subject = { readonly [Type in SubjectType]?: string | readonly string[] | undefined };

/** `text` becomes a UTF8String. `der` is bytes, or their hexadecimal. */
export type ExtensionDefinition =
  | { readonly oid: string; readonly text: string }
  | { readonly oid: string; readonly der: string | Uint8Array };

export type LeafKeyUsage = Exclude<KeyUsage, 'keyCertSign' | 'cRLSign' | 'encipherOnly' | 'decipherOnly'>;
export type NamedUsage = 'serverAuth' | 'clientAuth' | 'codeSigning' | 'emailProtection' | 'timeStamping';

type FieldName<Fields> = NoInfer<keyof Fields & string>;
type From<Fields, Result> = (fields: NoInfer<FieldValues<Fields>>) => Result;

/** The functions must be synchronous. What they return is taken as it is, with no `{field}` filled in. */
export interface TemplateDefinition<Name extends string, Fields extends FieldDefinitions> {
  readonly name: Name;
  readonly description?: string;
  readonly fields: Fields;
  readonly atLeastOne?: readonly FieldName<Fields>[];
  /** A rule of your own. It returns nothing to accept the request. */
  readonly check?: From<Fields, { readonly field: FieldName<Fields>; readonly problem: string } | undefined>;
  /** `{field}` stands for a field's value. An attribute whose field was left out is left out. */
  readonly subject?: Subject | From<Fields, Subject>;
  /** The default is `digitalSignature`. A usage that the key's algorithm cannot have is left out. */
  readonly keyUsage?: readonly LeafKeyUsage[];
  readonly extendedKeyUsage: readonly (NamedUsage | `${number}.${string}`)[];
  readonly policies?: readonly string[];
  readonly extensions?: readonly ExtensionDefinition[] | From<Fields, readonly ExtensionDefinition[]>;
  /** Minutes, hours or days, such as `90d`. The default is the authority's. */
  readonly lifetime?: `${number}${'m' | 'h' | 'd'}`;
  /** Of the keys that the authority makes. */
  readonly keyType?: KeyType;
  /** A new certificate supersedes a live one of this template that agrees in all of these. */
  readonly collision?: readonly FieldName<Fields>[] | From<Fields, readonly string[] | undefined>;
}

declare const TYPES: unique symbol;

export interface Template<Name extends string = string, Request = unknown> {
  readonly name: Name;
  readonly description: string | undefined;
  readonly fields: readonly FieldDescription[];
  readonly atLeastOne: readonly string[];
  readonly [TYPES]?: Request;
}

export type TemplateOf<Name extends string, Fields> = Template<
  Name,
  { readonly template: Name } & FieldInputs<Fields>
>;

export interface FamilyDefinition<Name extends string, Member extends Template, Key extends string> {
  readonly name: Name;
  readonly description?: string;
  readonly templates: readonly Member[];
  /** Names of fields, or kinds of name. The default is `dns`. */
  readonly revocationKeys?: readonly Key[];
}

export interface Family<
  Name extends string = string,
  Member extends Template = Template,
  Key extends string = string,
> {
  readonly name: Name;
  readonly description: string | undefined;
  readonly templates: readonly Member[];
  readonly revocationKeys: readonly Key[];
}

/** One request to a family, without its `csr`. */
export type RequestOf<Of extends Family> = Of['templates'][number] extends infer Member
  ? Member extends Template<string, infer Request>
    ? unknown extends Request
      ? { readonly template: string; readonly [field: string]: unknown }
      : Request
    : never
  : never;

export type CriteriaOf<Of extends Family> = {
  readonly [Key in Of['revocationKeys'][number] | 'name']?: string;
};

/** `value` is the form in which names are compared, which is not always the certificate's spelling. */
export type StoredName = [key: string, value: string];

/** The key of a criterion that a name of any kind meets. No field can be called so. */
export const ANY_KIND = '*';

/** All that a template decides of one certificate. */
export interface Plan {
  /** The request's place in its call. */
  readonly index: number;
  readonly family: string;
  readonly template: string;
  /** JSON. Planning `{ template, ...fields }` again gives the same plan. */
  readonly fields: Values;
  readonly subject: (readonly [type: string, value: string])[];
  readonly altNames: DraftName[];
  /** `keyUsageBits` narrows these to the key's algorithm. */
  readonly keyUsage: readonly LeafKeyUsage[];
  /** OIDs. */
  readonly extendedKeyUsage: string[];
  readonly extendedKeyUsageCritical: boolean;
  readonly policies: string[];
  readonly extensions: { oid: string; critical: boolean; value: Uint8Array }[];
  /** In seconds. This and `keyType` are undefined where the authority's default applies. */
  readonly lifetime: number | undefined;
  readonly keyType: KeyType | undefined;
  /** One that the loaded libcrypto has. */
  readonly purpose: Purpose;
  /** 67 ASCII characters, which cover the family and the template too. */
  readonly collisionKey: string | undefined;
  /** With no repeats. */
  readonly names: StoredName[];
}
