// `-passin`, as in the openssl command.
import { errorWith } from '../base/errors.js';
import { describe } from '../base/options.js';
import type { Flag } from './flag-table.js';
import { readWhole } from './read-whole.js';

function passphraseFrom(source: string): string {
  const [, kind, value = ''] = /^(pass|env|file):(.*)$/s.exec(source) ?? [];
  if (kind === 'pass') return value;
  if (kind === 'file') {
    const [firstLine = ''] = new TextDecoder().decode(readWhole(value)).split(/\r?\n/, 1);
    return firstLine;
  }
  // The value is not repeated: it may be the passphrase itself.
  if (kind === undefined)
    throw errorWith('INVALID_OPTION', '-passin takes pass:TEXT, env:NAME or file:PATH.');
  const passphrase = process.env[value];
  if (passphrase !== undefined) return passphrase;
  throw errorWith(
    'INVALID_OPTION',
    `-passin names the environment variable ${describe(value)}, which is not set.`,
  );
}

export const PASSIN: Flag<{ passphrase?: string }> = {
  name: 'passin',
  value: 'SOURCE',
  help: 'pass:TEXT, env:NAME or file:PATH; otherwise CERTPATH_PASSPHRASE',
  apply: (state, source) => (state.passphrase = passphraseFrom(source)),
};
