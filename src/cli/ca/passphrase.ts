import { errorWith } from '../../base/errors.js';
import { unicodeTextOf } from '../../input/charset.js';
import { readWhole } from '../read-whole.js';
import { askHidden } from './prompt.js';

export interface Secret {
  readonly of: string;
  readonly variable: string;
  readonly flag: string;
}

export const CA_SECRET: Secret = {
  of: 'the CA',
  variable: 'CERTPATH_CA_PASSPHRASE',
  flag: '--passphrase-file',
};
export const P12_SECRET: Secret = {
  of: 'the PKCS#12 output',
  variable: 'CERTPATH_PASSPHRASE',
  flag: '--p12-passphrase-file',
};
export const OLD_KEY_SECRET: Secret = {
  of: 'the existing key',
  variable: 'CERTPATH_PASSPHRASE',
  flag: '--issuer-passphrase-file',
};

export interface Asking {
  readonly file?: string | undefined;
  /** It is new, so a slip of the finger would lock its owner out. */
  readonly twice?: boolean;
  readonly signal?: AbortSignal | undefined;
}

/** The first line, as for `openssl -passin file:`, without what Windows editors add. */
function firstLine(file: string): string {
  const text = unicodeTextOf(readWhole(file));
  if (text === undefined || text.includes('\0')) {
    throw errorWith('DAMAGED_INPUT', `${file} is not text in UTF-8 or UTF-16, as a passphrase must be.`);
  }
  return text.split(/[\r\n]/)[0] ?? '';
}

async function typed({ of, variable, flag }: Secret, { twice, signal }: Asking): Promise<string> {
  const questions = twice ? [`New passphrase for ${of}: `, 'The same again: '] : [`Passphrase of ${of}: `];
  const answers = await askHidden(questions, signal);
  if (!answers) {
    throw errorWith(
      'PASSPHRASE_REQUIRED',
      `The passphrase of ${of} is needed, and there is no terminal to ask on. Set ${variable}, or use ${flag}.`,
    );
  }
  if (new Set(answers).size > 1) {
    throw errorWith('WRONG_PASSPHRASE', 'The two passphrases differ, and nothing was changed.');
  }
  return answers[0] ?? '';
}

/** From the file, or else the environment, or else the terminal. */
export async function passphraseOf(secret: Secret, asking: Asking): Promise<string> {
  const { file } = asking;
  const variable = process.env[secret.variable];
  const passphrase = file !== undefined ? firstLine(file) : (variable ?? (await typed(secret, asking)));
  if (passphrase !== '') return passphrase;
  const source = variable === undefined ? 'The passphrase' : secret.variable;
  throw errorWith(
    'PASSPHRASE_REQUIRED',
    `${file === undefined ? source : `The first line of ${file}`} is empty.`,
  );
}
