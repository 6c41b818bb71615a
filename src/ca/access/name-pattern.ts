// One of the patterns that limit an issuer. The text is stored, so what a pattern covers cannot change.
import { BlockList, isIP } from 'node:net';
import { errorWith } from '../../base/errors.js';
import { isNameKind, KINDS, normalValue } from '../templates/kinds.js';
import { normalDns } from '../templates/names/dns.js';
import { normalSpiffe } from '../templates/names/spiffe.js';
import { quoted, Refusal, refusing } from '../templates/refusal.js';
import type { FieldKind } from '../templates/types.js';

export interface NamePattern {
  /** A kind of name, or a text field. */
  readonly key: string;
  /** Takes a name in its stored form, which for most text has lost its letter case. */
  covers(value: string, caseSensitive: boolean): boolean;
}

type Covers = NamePattern['covers'];

const domainOf = (given: string): string => normalDns(given, { wildcard: false });

function dns(given: string): Covers {
  const [, stars, rest = ''] = /^(?:(\*\*?)\.)?(.*)$/s.exec(given) ?? [];
  const domain = domainOf(rest);
  if (!stars) return (value) => value === domain;
  if (stars === '**') return (value) => value.endsWith(`.${domain}`);
  return (value) => value.replace(/^[^.]+/, '') === `.${domain}`;
}

function ip(given: string): Covers {
  const [, address = '', prefix] = /^(.*?)(?:\/(\d{1,3}))?$/s.exec(given) ?? [];
  const version = isIP(normalValue('ip', address));
  const [family, bits] = version === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  if (Number(prefix) > bits) throw new Refusal(`The prefix can be at most ${bits}.`);
  const range = new BlockList();
  range.addSubnet(address, Number(prefix ?? bits), family);
  return (value) => isIP(value) === version && range.check(value, family);
}

function email(given: string): Covers {
  if (!given.startsWith('*@')) return exactly('email', given);
  const domain = domainOf(given.slice(2));
  return (value) => value.endsWith(`@${domain}`);
}

function path(kind: 'uri' | 'spiffe', given: string): Covers {
  if (!given.endsWith('/*')) return exactly(kind, given);
  const start =
    kind === 'uri'
      ? normalValue(kind, given.slice(0, -1))
      : `${normalSpiffe(given.slice(0, -2), { needsPath: false })}/`;
  // "https://*" must not pass for the start of every address, nor a path hide a step up in an escape.
  if (start.includes('*')) throw new Refusal('A "*" can stand only at its end.');
  return (value) => value.startsWith(start) && !/%2F|%5C/.test(value.slice(start.length));
}

function exactly(kind: FieldKind, given: string): Covers {
  if (given.includes('*')) throw new Refusal('A "*" cannot stand there.');
  const name = normalValue(kind, given);
  const folded = KINDS[kind].folded?.(name) ?? name;
  return (value, caseSensitive) => value === (caseSensitive ? name : folded);
}

const READERS: Readonly<Record<FieldKind, (given: string) => Covers>> = {
  dns,
  ip,
  email,
  uri: (given) => path('uri', given),
  spiffe: (given) => path('spiffe', given),
  text: (given) => exactly('text', given),
};

function split(given: string): [key: string, pattern: string] {
  if (/^spiffe:\/\//i.test(given)) return ['spiffe', given];
  if (/^[a-z][a-z\d+.-]*:\/\//i.test(given)) return ['uri', given];
  if (isIP(given.replace(/\/\d+$/, '')) !== 0) return ['ip', given];
  const [, key, pattern = ''] = /^([a-z][A-Za-z\d]*):(.*)$/s.exec(given) ?? [];
  return key ? [key, pattern] : [given.includes('@') ? 'email' : 'dns', given];
}

export function readNamePattern(given: string): NamePattern {
  const [key, pattern] = split(given);
  const covers = refusing(
    () => (pattern === '*' ? () => true : READERS[isNameKind(key) ? key : 'text'](pattern)),
    ({ message }) => errorWith('INVALID_OPTION', `${quoted(given)} is not a name pattern. ${message}`),
  );
  return { key, covers };
}
