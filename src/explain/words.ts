// Values as parts of sentences. Whatever comes from a certificate passes through `safe`.
// It must not load the addon: the command line reports a failure to load that with these.
import type { Certificate, KeyDescription } from '../x509/certificate.js';
import type { GeneralName, NameAttribute } from '../x509/names.js';

const UNSAFE = '[\\p{Cc}\\p{Cf}\\p{Cs}\\p{Zl}\\p{Zp}]';
let unsafe: RegExp | undefined;

/** Replaces controls, and the invisible characters that reorder, hide or break text. */
export function replaceUnsafe(text: string, replacement: (character: string) => string = escaped): string {
  // V8 would look up a literal's Unicode properties while it parses, at every start.
  unsafe ??= new RegExp(UNSAFE, 'gu');
  return text.replace(unsafe, replacement);
}

const NAME_LENGTH = 80;
export const ADDRESS_LENGTH = 200;

export function escaped(character: string): string {
  const hex = (character.codePointAt(0) ?? 0).toString(16).toUpperCase();
  return hex.length <= 2 ? `\\${hex.padStart(2, '0')}` : `\\u{${hex}}`;
}

/** A stranger's text: on one line, with nothing invisible, and cut short after `most` characters. */
export function safe(text: string, most = NAME_LENGTH): string {
  const characters = Array.from(text.slice(0, 2 * most + 2));
  const shown = replaceUnsafe(characters.slice(0, most).join(''));
  return characters.length > most ? `${shown}...` : shown;
}

/** A name cannot close its own quotes, and so cannot pass for our words. */
export function quoted(text: string, most?: number): string {
  return `"${safe(text, most)
    .replace(/\\+(?="|$)/g, '$&$&')
    .replaceAll('"', '\\"')}"`;
}

export function capitalized(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** "a, b and c", or "a, b, c and 40 more". */
export function listed(items: readonly string[], conjunction = 'and', most = 6): string {
  const unique = [...new Set(items)];
  const shown =
    unique.length > most ? [...unique.slice(0, most - 1), `${unique.length - most + 1} more`] : unique;
  return shown.length > 1
    ? `${shown.slice(0, -1).join(', ')} ${conjunction} ${shown.at(-1)}`
    : shown.join('');
}

export function sentences(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}

export function moment(date: Date): string {
  return Number.isNaN(date.getTime())
    ? 'an unreadable date'
    : date.toISOString().replace(/T(.{8}).*/, ' $1 UTC');
}

export function calendarDay(date: Date): string {
  return moment(date).replace(/ \S+ UTC$/, '');
}

const UNITS = [
  ['year', 365.25 * 86_400],
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
] as const;

export function duration(seconds: number): string {
  const size = Math.abs(seconds);
  const [unit, length] = UNITS.find(([, length]) => size >= 2 * length) ?? ['second', 1];
  return counted(Math.round(size / length), unit);
}

/** The common name if there is one, and otherwise all of it. */
export function shortName(attributes: readonly NameAttribute[], whole: string): string {
  return attributes.findLast(({ oid }) => oid === '2.5.4.3')?.value || whole;
}

export function nameOf(certificate: Certificate): string {
  const name =
    shortName(certificate.subjectAttributes, certificate.subject) || certificate.altNames[0]?.value;
  return name ? quoted(name) : `with no name (serial ${safe(certificate.serialNumber)})`;
}

/** Takes a certificate or a CRL. */
export function issuerNameOf(issued: Pick<Certificate, 'issuer' | 'issuerAttributes'>): string {
  return quoted(shortName(issued.issuerAttributes, issued.issuer));
}

export function roleOf(certificate: Certificate, depth: number): 'certificate' | 'root' | 'intermediate' {
  if (depth === 0) return 'certificate';
  return certificate.isSelfSigned ? 'root' : 'intermediate';
}

/** Such as `the intermediate "Example CA"`. */
export function titleOf(certificate: Certificate, depth: number): string {
  return `the ${roleOf(certificate, depth)} ${nameOf(certificate)}`;
}

const NAME_KINDS: Readonly<Record<GeneralName['type'], string>> = {
  dns: 'DNS name',
  email: 'e-mail address',
  uri: 'URI',
  ip: 'IP address',
  directoryName: 'directory name',
  registeredId: 'registered id',
  otherName: 'other name',
  x400Address: 'X.400 address',
  ediPartyName: 'EDI party name',
};

export function kindOf({ type }: Pick<GeneralName, 'type'>): string {
  return NAME_KINDS[type];
}

export function addresses(urls: readonly string[]): string {
  return listed(
    urls.map((url) => quoted(url, ADDRESS_LENGTH)),
    'and',
    3,
  );
}

const KEY_NAMES: ReadonlyMap<string, string> = new Map([
  ['rsaEncryption', 'RSA'],
  ['RSASSA-PSS', 'RSA-PSS'],
  ['id-ecPublicKey', 'EC'],
  ['prime256v1', 'P-256'],
  ['secp384r1', 'P-384'],
  ['secp521r1', 'P-521'],
]);

/** An OpenSSL before 3.5 knows only the OID. */
const ML_DSA: Readonly<Record<string, string>> = {
  '2.16.840.1.101.3.4.3.17': 'ML-DSA-44',
  '2.16.840.1.101.3.4.3.18': 'ML-DSA-65',
  '2.16.840.1.101.3.4.3.19': 'ML-DSA-87',
};

/** A post-quantum algorithm as FIPS 203 to 205 spell it. Any other name stays. */
export function standardName(algorithm: string): string {
  const [, family, variant = ''] =
    /^(?:id-)?(?:alg-)?((?:ml-dsa|ml-kem|slh-dsa)-.*\d)([sf])?$/i.exec(algorithm) ?? [];
  if (family) return family.toUpperCase() + variant.toLowerCase();
  return Object.hasOwn(ML_DSA, algorithm) ? (ML_DSA[algorithm] as string) : algorithm;
}

/** Such as `RSA 2048`, `EC P-256` or `ED25519`. */
export function keyName({ algorithm, bits, curve }: KeyDescription): string {
  const name = KEY_NAMES.get(algorithm) ?? safe(standardName(algorithm));
  if (curve !== undefined) return `${name} ${KEY_NAMES.get(curve) ?? safe(curve)}`;
  return bits && /^(RSA|DSA|EC$)/.test(name) ? `${name} ${bits}` : name;
}

/** What the reader calls the settings: options of the library, or flags of the command. */
export interface Dialect {
  readonly trust: string;
  readonly untrusted: string;
  readonly crls: string;
  readonly depth: string;
  readonly level: string;
  readonly policies: string;
  readonly ip: string;
  readonly time: string;
  flag(name: string): string;
}

export const LIBRARY: Dialect = {
  trust: '`trust`',
  untrusted: '`untrusted`',
  crls: '`crls`',
  depth: '`depth`',
  level: '`securityLevel`',
  policies: '`policies`',
  ip: '`ip`',
  time: '`time`',
  flag: (name) => `the flag \`${name}\``,
};
