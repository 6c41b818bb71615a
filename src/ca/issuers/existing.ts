// Taking over an issuing CA that was made elsewhere.
import { errorWith, hasCode, readingOptions } from '../../base/errors.js';
import { Verifier } from '../../verify/verifier.js';
import { Certificate } from '../../x509/certificate.js';
import { Issuer } from '../signing/issuer.js';
import type { Keyring } from '../signing/keyring.js';
import type { SoftwareKey } from '../signing/software-key.js';
import type { ExistingIssuer, NewIssuerOptions } from '../types.js';
import { checkOptions } from '../values/arguments.js';

const unfit = (certificate: Certificate, problem: string): Error =>
  errorWith('INVALID_ISSUER', `${certificate.subject} cannot be the issuing CA: ${problem}`);

function belongsTo(key: SoftwareKey, certificate: Certificate): boolean {
  try {
    key.signerFor(certificate);
    return true;
  } catch (error) {
    if (hasCode(error, 'INVALID_KEY')) return false;
    throw error;
  }
}

function checkFitness(certificate: Certificate): void {
  if (!certificate.isCa) throw unfit(certificate, 'its basic constraints do not say that it is a CA.');
  const lacking = (['keyCertSign', 'cRLSign'] as const).find(
    (usage) => certificate.keyUsage?.includes(usage) === false,
  );
  if (lacking) throw unfit(certificate, `its key usage lacks ${lacking}.`);
  const { algorithm, bits, securityBits = 0 } = certificate.key;
  if (securityBits < 112) throw unfit(certificate, `its ${bits}-bit ${algorithm} key is too weak.`);
}

async function pathOf(
  certificate: Certificate,
  others: Certificate[],
  root: Certificate | undefined,
): Promise<readonly Certificate[]> {
  const trust = root ? [root] : others.filter(({ isSelfSigned }) => isSelfSigned);
  if (trust.length === 0)
    throw unfit(certificate, 'its root was not given. Give the CAs above it with existing.chain.');
  const result = await new Verifier({ trust, untrusted: others, purpose: 'any' }).verify(certificate);
  if (result.ok) return result.chain;
  const { message, certificate: culprit } = result.error;
  throw unfit(
    certificate,
    `it does not verify under ${trust[0]?.subject}: ${message} (${culprit?.subject}).`,
  );
}

/** `root` is the one that it must lead to, if the CA has one already. */
export const takeExisting: typeof take = (...args) =>
  readingOptions(['existing.certificate', 'existing.key', 'existing.chain'], () => take(...args));

async function take(
  id: string,
  options: NewIssuerOptions & { readonly existing: ExistingIssuer },
  keyring: Keyring,
  root?: Certificate,
): Promise<[Issuer, SoftwareKey]> {
  const { existing } = options;
  checkOptions(existing, 'existing', 'certificate', 'key', 'chain');
  if (options.keyType !== undefined || options.nameConstraints !== undefined) {
    throw errorWith(
      'INVALID_OPTION',
      'An existing CA has its key and its constraints. Leave out keyType and nameConstraints.',
    );
  }
  const given = [
    ...Certificate.allFrom(existing.certificate, { name: 'existing.certificate' }),
    ...(existing.chain === undefined ? [] : Certificate.allFrom(existing.chain, { name: 'existing.chain' })),
  ].map(({ der }) => new Certificate(der));
  const key = await keyring.read(existing.key, 'existing.key');
  const certificate = given.find((candidate) => belongsTo(key, candidate));
  // A root's key must not be put to daily use because two files were mixed up.
  if (!certificate || !Certificate.allFrom(existing.certificate).some((own) => own.equals(certificate))) {
    throw errorWith(
      'INVALID_KEY',
      `existing.key is not the key of ${given[0]?.subject ?? 'existing.certificate'}.`,
    );
  }
  checkFitness(certificate);
  return [new Issuer(id, await pathOf(certificate, given, root)), key];
}
