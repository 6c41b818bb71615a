// `-nameopt`: words for the flags of X509_NAME_print_ex.
import { errorWith } from '../../base/errors.js';
import { describe, suggestion } from '../../base/options.js';
import { release } from '../../native/addon.js';

export const ESCAPE_CONTROLS = 0x2;
/** The old format, which any other flag would replace. It escapes control characters by itself. */
export const COMPAT = 0;

const UTF8 = 0x10;
const COMMA_AND_SPACE = 2 << 16;
const SEPARATOR = 0xf << 16;
const FIELD_NAME = 3 << 21;
const ALL = -1;
const ONELINE = 0x82031f;
const MULTILINE = 0x2a40006;

/** The bits that a word sets, and those that it clears first. */
const WORDS = new Map<string, readonly [bits: number, replaces?: number]>([
  ['esc_2253', [0x1]],
  ['esc_2254', [0x400]],
  ['esc_ctrl', [ESCAPE_CONTROLS]],
  ['esc_msb', [0x4]],
  ['use_quote', [0x8]],
  ['utf8', [UTF8]],
  ['ignore_type', [0x20]],
  ['show_type', [0x40]],
  ['dump_all', [0x80]],
  ['dump_nostr', [0x100]],
  ['dump_der', [0x200]],
  ['dump_unknown', [1 << 24]],
  ['sep_comma_plus', [1 << 16, SEPARATOR]],
  ['sep_comma_plus_space', [COMMA_AND_SPACE, SEPARATOR]],
  ['sep_semi_plus_space', [3 << 16, SEPARATOR]],
  ['sep_multiline', [4 << 16, SEPARATOR]],
  ['dn_rev', [1 << 20]],
  ['sname', [0, FIELD_NAME]],
  ['lname', [1 << 21, FIELD_NAME]],
  ['oid', [2 << 21, FIELD_NAME]],
  ['nofname', [3 << 21, FIELD_NAME]],
  ['space_eq', [1 << 23]],
  ['align', [1 << 25]],
  ['compat', [COMPAT, ALL]],
  ['rfc2253', [0x1110317, ALL]],
  ['oneline', [ONELINE, ALL]],
  ['multiline', [MULTILINE, ALL]],
  ['ca_default', [MULTILINE, ALL]],
]);

export const DEFAULT_NAME_FORMAT: number = release >= 302 ? COMMA_AND_SPACE | UTF8 : ONELINE;

/** openssl reads a list of `name` or `name:value`, and drops all of it if any part is empty. */
function wordsOf(list: string): string[] {
  const entries = (list.split(/[\r\n]/)[0] ?? '')
    .split(',')
    .map((entry) => /^([^:]*)(?::(.*))?$/s.exec(entry) ?? []);
  if (entries.some(([, name, value]) => name?.trim() === '' || value?.trim() === '')) return [];
  return entries.map(([, name = '']) => name.trim());
}

/** `format` after one more `-nameopt`. The first starts from nothing, not from the default. */
export function withNameOptions(format: number | undefined, list: string): number {
  let flags = format ?? COMPAT;
  for (const word of wordsOf(list)) {
    const name = word.replace(/^[+-]/, '').toLowerCase();
    const [bits, replaces = 0] = WORDS.get(name) ?? [];
    if (bits === undefined) {
      throw errorWith(
        'INVALID_OPTION',
        `-nameopt has no word ${describe(word)}. ${suggestion(name, WORDS.keys())}`,
      );
    }
    flags = word.startsWith('-') ? flags & ~replaces & ~bits : (flags & ~replaces) | bits;
  }
  return flags !== COMPAT && (flags & SEPARATOR) === 0 ? flags | COMMA_AND_SPACE : flags;
}
