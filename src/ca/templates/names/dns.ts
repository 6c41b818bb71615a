import { isIP } from 'node:net';
import { domainToASCII, domainToUnicode } from 'node:url';
import { quoted, Refusal } from '../refusal.js';
import { refuseUnseen } from './text.js';

export const MAX_DNS_LENGTH = 253;

// These two parse a URL's host, and take one that ends in a number for an address. A last label stops that.
const toAscii = (name: string): string => domainToASCII(`${name}.a`).slice(0, -2);
const toUnicode = (name: string): string => domainToUnicode(`${name}.a`).slice(0, -2);

function strayCharacter(name: string): string | undefined {
  const [found] = /[^A-Za-z0-9.\-\P{ASCII}]/u.exec(name) ?? [];
  if (found === undefined) return undefined;
  if (found === '*') return 'a wildcard can only be the whole first label of a host name';
  if (name.includes('://')) return 'it is a URL. Give the host name alone';
  return `it has the character ${quoted(found)}${found === ',' ? '. Give several names as a list' : ''}`;
}

function labelProblem(label: string): string | undefined {
  if (label === '') return 'it has an empty label';
  if (label.length > 63) return `a label has ${label.length} characters, and the limit is 63`;
  const isEncoded = label.startsWith('xn--');
  const decoded = isEncoded ? toUnicode(label) : label;
  if (/^-|-$/.test(decoded)) return 'a label begins or ends with a hyphen';
  // Some versions of Node pass on any label that begins with "xn--".
  if (isEncoded && !(/\P{ASCII}/u.test(decoded) && toAscii(decoded) === label))
    return 'it is not a valid international name';
  return undefined;
}

/** The preferred name syntax that RFC 5280, 4.2.1.6 asks for: in ASCII, small letters, with no final dot. */
export function normalDns(given: string, { wildcard }: { wildcard: boolean }): string {
  const refuse = (problem: string): Refusal => new Refusal(`${quoted(given)} is not a DNS name: ${problem}.`);
  refuseUnseen(given);
  const prefix = wildcard && given.startsWith('*.') ? '*.' : '';
  const base = given.slice(prefix.length).replace(/[.\u3002\uff0e\uff61]$/, '');
  if (isIP(base) !== 0) throw refuse('it is an IP address');

  // Before the conversion, which would decode "%41" and stop at "/"; and after it, which maps wide forms.
  const early = strayCharacter(base);
  if (early) throw refuse(early);
  const isPlain = !/\P{ASCII}|xn--/iu.test(base);
  const name = isPlain ? base.toLowerCase() : toAscii(base);
  if (name === '' && !isPlain) throw refuse('it is not a valid international name');
  const labels = name.split('.');
  const problem = strayCharacter(name) ?? labels.map(labelProblem).find(Boolean);
  if (problem) throw refuse(problem);

  if (/(?:^|\.)(?:\d+|0x[\da-f]*)$/.test(name)) throw refuse('it ends in a number, as an IP address does');
  if (prefix && labels.length < 2) throw refuse('a wildcard needs at least two labels after it');
  const { length } = prefix + name;
  if (length > MAX_DNS_LENGTH)
    throw refuse(`it has ${length} characters, and the limit is ${MAX_DNS_LENGTH}`);
  return prefix + name;
}

/** The one wildcard that covers a host name. */
export const wildcardOver = (name: string): string => name.replace(/^[^.]+/, '*');

export const isInDomain = (name: string, domain: string): boolean =>
  name === domain || name.endsWith(`.${domain}`);
