// Replacing an issuing CA, and revoking one that has been replaced.
import { errorWith } from '../../base/errors.js';
import { ROOT_ID } from '../folder/layout.js';
import type { Issuer } from '../signing/issuer.js';
import type { Parts } from '../signing/parts.js';
import type { SoftwareKey } from '../signing/software-key.js';
import { publishCrl } from '../status/crls.js';
import type { RevokeIssuerOptions, RotateOptions } from '../types.js';
import { checkOptions, readActor, readReason } from '../values/arguments.js';
import { nowInSeconds } from '../values/time.js';
import { takeExisting } from './existing.js';
import { constraintsOf, readNameConstraints } from './name-constraints.js';
import { keyTypeOf, makeIssuingCa, readKeyType } from './new-issuer.js';

async function signedByRoot(
  parts: Parts,
  id: string,
  current: Issuer,
  options: RotateOptions,
  actor: string,
): Promise<[Issuer, SoftwareKey]> {
  const { store, roster, keyring, configuration } = parts;
  const { keyType = keyTypeOf(current.certificate), nameConstraints = current.isRoot ? {} : undefined } =
    options;
  const constraints =
    nameConstraints === undefined ? constraintsOf(current.certificate) : readNameConstraints(nameConstraints);
  const root = await roster.named(ROOT_ID);
  if (root.certificate.pathLength === 0) {
    throw errorWith('INVALID_ISSUER', `${root.subject} has a path length of 0, so no CA may stand below it.`);
  }
  const signer = await keyring.signerOf(root, options.rootKey);
  const made = await makeIssuingCa(id, [root, signer], configuration, readKeyType(keyType), constraints);
  // The root's key is seldom at hand.
  await publishCrl(store, root, signer, configuration.lifetimes, actor);
  return made;
}

export async function rotate(parts: Parts, options: RotateOptions): Promise<Issuer> {
  checkOptions(options, 'rotate()', 'keyType', 'nameConstraints', 'existing', 'rootKey', 'actor');
  const { store, roster, keyring, configuration } = parts;
  const { existing } = options;
  const actor = readActor(options.actor);
  const current = await roster.current();
  const known = await roster.all();
  // Or a mistyped passphrase would lock the new key away.
  await keyring.check(known);
  const id = String(Number(current.id) + 1);
  const [issuer, key] = await (existing === undefined
    ? signedByRoot(parts, id, current, options, actor)
    : takeExisting(id, { ...options, existing }, keyring, current.root));
  const twin = known.find(({ subject }) => subject === issuer.subject);
  if (twin) {
    throw errorWith(
      'INVALID_ISSUER',
      `The issuer ${twin.id} is named ${twin.subject} too. Each needs a name of its own, for its CRL.`,
    );
  }

  await keyring.save(issuer, key);
  if (!(await store.addIssuers([issuer.toStored()], 'rotate', { actor, now: nowInSeconds() }))) {
    await keyring.discard(issuer);
    throw errorWith('INVALID_STATE', 'Another process has just rotated this CA. Nothing more was changed.');
  }
  if (existing === undefined) {
    // The rotation is done whatever comes of this, and crl() signs one when there is none.
    await publishCrl(store, issuer, key.signerFor(issuer.certificate), configuration.lifetimes).catch(
      () => {},
    );
  }
  return issuer;
}

export async function revokeIssuer(parts: Parts, id: unknown, options: RevokeIssuerOptions): Promise<void> {
  checkOptions(options, 'revokeIssuer()', 'reason', 'rootKey', 'actor');
  const { store, roster, keyring, configuration } = parts;
  const actor = readActor(options.actor);
  const reason = readReason(options.reason);
  const issuer = await roster.named(id);
  if (issuer.isRoot)
    throw errorWith('INVALID_ARGUMENT', 'A root cannot be revoked. Take it out of the trust stores.');
  if (issuer === (await roster.current())) {
    throw errorWith('INVALID_STATE', `The issuer ${issuer.id} is the current one. Rotate first.`);
  }
  // Only the CA that signed it can list it. If that is not ours, its certificates are still revoked here.
  const parent = issuer.path.length === 2 ? await roster.root() : undefined;
  const signer = parent && (await keyring.signerOf(parent, options.rootKey));
  await store.revokeIssuer(issuer.id, parent?.id, reason, { actor, now: nowInSeconds() });
  if (parent && signer) await publishCrl(store, parent, signer, configuration.lifetimes, actor);
}
