import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { CertpathError, errorWith } from '../../base/errors.js';
import { checkOptionNames, invalidOption } from '../../base/options.js';
import { unicodeTextOf } from '../../input/charset.js';
import { readFile } from '../../input/file.js';
import { isPlainLine } from '../values/arguments.js';
import { LIFETIME, lifetimeInSeconds } from '../values/time.js';
import { CONFIGURATION_FILE } from './layout.js';

const VERSION = 1;
const NAMES = new Set(['version', 'name', 'publicUrl', 'lifetimes', 'families']);
const DEFAULT_LIFETIMES = { certificate: '365d', crl: '7d', ocsp: '1h', rootCrl: '730d', issuer: '3650d' };

/** In seconds. */
export type Lifetimes = Readonly<Record<keyof typeof DEFAULT_LIFETIMES, number>>;

export interface Configuration {
  readonly name: string;
  /** With no final slash. */
  readonly publicUrl: string | undefined;
  readonly lifetimes: Lifetimes;
  /** Not yet checked. */
  readonly families: unknown;
}

/** Short enough for " Issuing CA 1000" to fit in a common name. */
function readName(given: unknown): string {
  if (isPlainLine(given, 48) && given.trim()) return given.trim();
  throw invalidOption('name', '1 to 48 characters, none of them a control or invisible one', given);
}

function readPublicUrl(given: unknown): string | undefined {
  if (given === undefined || given === null) return undefined;
  const url =
    typeof given === 'string' && given.length <= 256 && URL.canParse(given) ? new URL(given) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname)
    return url.href.replace(/\/+$/, '');
  throw errorWith(
    'INVALID_OPTION',
    'publicUrl must be an address such as http://ca.example.com, with no user name, query or fragment.',
  );
}

function readLifetimes(given: unknown = {}): Lifetimes {
  checkOptionNames(given, new Set(Object.keys(DEFAULT_LIFETIMES)), 'lifetimes');
  const entries = Object.entries({ ...DEFAULT_LIFETIMES, ...(given as object) }).map(([name, text]) => {
    if (typeof text === 'string' && LIFETIME.test(text)) return [name, lifetimeInSeconds(text)];
    throw invalidOption(`lifetimes.${name}`, 'minutes, hours or days, such as "90d"', text);
  });
  return Object.fromEntries(entries);
}

function checked(content: Readonly<Record<string, unknown>>): Configuration {
  checkOptionNames(content, NAMES, 'The configuration');
  if (content.version !== VERSION) throw invalidOption('version', String(VERSION), content.version);
  return {
    name: readName(content.name),
    publicUrl: readPublicUrl(content.publicUrl),
    lifetimes: readLifetimes(content.lifetimes),
    families: content.families,
  };
}

/** The text spells out the defaults, so that they can be found and stay what they were. */
export function newConfiguration(name: unknown, publicUrl: unknown): [Configuration, text: string] {
  const content = {
    version: VERSION,
    name: readName(name),
    publicUrl: readPublicUrl(publicUrl) ?? null,
    lifetimes: DEFAULT_LIFETIMES,
    families: [],
  };
  return [checked(content), `${JSON.stringify(content, null, 2)}\n`];
}

export function readConfiguration(folder: string): Configuration {
  const file = join(folder, CONFIGURATION_FILE);
  // A folder that may not be entered is not one without a CA.
  if (!existsSync(folder) || (existsSync(`${folder}/.`) && !existsSync(file))) {
    throw errorWith(
      'CA_NOT_FOUND',
      `There is no CA in ${folder}: it has no ${CONFIGURATION_FILE}. Make one with "certpath ca init".`,
    );
  }
  const bytes = readFile(file);
  const text = unicodeTextOf(bytes);
  if (text === undefined)
    throw errorWith('INVALID_CONFIGURATION', `${file} is not UTF-8. Save it in that encoding.`);
  try {
    const content = JSON.parse(text);
    if (!(Number.isInteger(content?.version) && content.version > VERSION)) return checked(content);
    throw errorWith(
      'CA_TOO_NEW',
      `${file} has version ${content.version}, and this certpath knows up to ${VERSION}. Upgrade certpath.`,
    );
  } catch (cause) {
    if (cause instanceof CertpathError && cause.code === 'CA_TOO_NEW') throw cause;
    const problem =
      cause instanceof SyntaxError
        ? `It is not JSON: ${cause.message.replace(/\p{C}/gu, ' ')}`
        : (cause as Error).message;
    throw errorWith('INVALID_CONFIGURATION', `${file}: ${problem}`, { cause });
  }
}
