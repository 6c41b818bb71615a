import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { type Configuration, newConfiguration } from '../folder/configuration.js';
import { createFolder } from '../folder/create.js';
import { writeNewFile } from '../folder/durable.js';
import { CONFIGURATION_FILE, DATABASE_FILE, keyFileOf, ROOT_FILE } from '../folder/layout.js';
import type { Issuer } from '../signing/issuer.js';
import { Keyring } from '../signing/keyring.js';
import type { SoftwareKey } from '../signing/software-key.js';
import { publishCrl } from '../status/crls.js';
import { openSqliteStore } from '../store/sqlite/open.js';
import type { InitOptions, InitResult } from '../types.js';
import { checkOptions, readActor, readPassphrase } from '../values/arguments.js';
import { nowInSeconds } from '../values/time.js';
import { takeExisting } from './existing.js';
import { readNameConstraints } from './name-constraints.js';
import { makeIssuingCa, makeRoot, readKeyType } from './new-issuer.js';

type Keyed = [Issuer, SoftwareKey];

async function makeIssuers(
  options: InitOptions,
  configuration: Configuration,
  keyring: Keyring,
): Promise<[issuing: Keyed, root?: Keyed]> {
  const { existing, keyType = 'p256', nameConstraints = {} } = options;
  if (existing !== undefined) return [await takeExisting('1', { ...options, existing }, keyring)];
  const constraints = readNameConstraints(nameConstraints);
  const [root, key] = await makeRoot(configuration, readKeyType(keyType));
  const signer = key.signerFor(root.certificate);
  return [await makeIssuingCa('1', [root, signer], configuration, keyType, constraints), [root, key]];
}

export async function init(folder: string, options: InitOptions): Promise<InitResult> {
  checkOptions(
    options,
    'init()',
    'passphrase',
    'name',
    'keyType',
    'nameConstraints',
    'publicUrl',
    'existing',
    'actor',
  );
  const passphrase = readPassphrase(options.passphrase);
  const actor = readActor(options.actor);
  // Two roots of one name confuse every program that trusts both.
  const { name = `certpath ${randomBytes(4).toString('hex')}` } = options;
  const [configuration, text] = newConfiguration(name, options.publicUrl);

  return createFolder(folder, async (staging) => {
    const keyring = new Keyring(staging, passphrase);
    const [issuing, root] = await makeIssuers(options, configuration, keyring);
    const all = root ? [root, issuing] : [issuing];
    const database = join(staging, DATABASE_FILE);
    await writeNewFile(database, '');
    const store = await openSqliteStore(database, { create: true });
    try {
      await store.addIssuers(
        all.map(([issuer]) => issuer.toStored()),
        'init',
        { actor, now: nowInSeconds() },
      );
      for (const [issuer, key] of all) {
        // A CA that was taken over has revocations to import first: an empty CRL would undo them.
        if (root) await publishCrl(store, issuer, key.signerFor(issuer.certificate), configuration.lifetimes);
      }
    } finally {
      await store.close();
    }
    const saving = all.map((keyed) => keyring.save(...keyed));
    await Promise.allSettled(saving);
    await Promise.all(saving);
    const [issuer] = issuing;
    await writeNewFile(join(staging, ROOT_FILE), issuer.root.pem, { mode: 0o644 });
    await writeNewFile(join(staging, CONFIGURATION_FILE), text);
    return {
      root: issuer.root,
      issuer: issuer.certificate,
      rootFile: join(folder, ROOT_FILE),
      rootKeyFile: root && join(folder, keyFileOf(root[0])),
    };
  });
}
