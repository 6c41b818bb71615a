// Makes the first calls on new stores all at once, and compares each result with that of the same call
// made alone. Prints the differences. ThreadSanitizer runs this too. Usage: first-calls.js GROUP SEED
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { libcrypto, TrustStore, Verifier } from 'certpath';
import { seeded } from '../../mutation/random.js';
import { crl, intermediate, leaf, OIDS, openssl, root, scratchFolder, writeFile } from '../../pki/index.js';
import { scenariosFor } from '../../scenarios/index.js';
import { summary } from '../../verify/summary.js';

const [group, seed] = process.argv.slice(2);
const random = seeded(Number(seed));
const der = (list) => list.map((item) => item.der);

const inMemory = ({ trust, crls = [] }) => ({
  trust: der(trust),
  ...(crls.length > 0 && { crls: der(crls) }),
});
const SET_UPS = {
  memory: inMemory,
  'memory, no shortcuts': (item) => ({ ...inMemory(item), accelerate: false }),
  folder: ({ folder }) => ({ trust: new TrustStore().addDirectory(folder) }),
};

/** Many policies keep libcrypto long at its cache, and it reads inhibitAnyPolicy last of all. */
function policies() {
  const oids = Array.from({ length: 300 }, (_, index) => `1.3.6.1.4.1.32473.10.${index}`);
  const anchor = root();
  const ca = intermediate(anchor, { policies: oids, inhibitAnyPolicy: 0 });
  const good = leaf(ca, { policies: [oids.at(-1)] });
  const bad = leaf(ca, { policies: [OIDS.anyPolicy] });
  const options = { purpose: 'any', flags: ['policy_check', 'explicit_policy'], policies: [OIDS.anyPolicy] };
  return [{ name: 'a CA with policies', trust: [anchor, ca], targets: [good, bad], options, rounds: 25 }];
}

/** As after a change of key. libcrypto loads them from a folder one by one. */
function namesakes() {
  const trust = Array.from({ length: 12 }, () => root());
  const targets = trust.map((anchor) => leaf(anchor));
  return [{ name: 'anchors with one subject', trust, targets, options: { purpose: 'any' }, rounds: 10 }];
}

/** libcrypto sorts the entries at the first look-up. */
function longCrl() {
  const anchor = root();
  const targets = [leaf(anchor), leaf(anchor)];
  const crls = [crl(anchor, { entries: [targets[0]], filler: 5000 })];
  const options = { purpose: 'any', crlCheck: 'leaf' };
  return [{ name: 'a long CRL', trust: [anchor], crls, targets, options, rounds: 3 }];
}

/** Each as it is, and with its intermediates in the store too, where all threads share them. */
const scenarios = () =>
  scenariosFor(libcrypto.version).flatMap(({ name, build }) => {
    const built = build();
    const { trust, untrusted } = built;
    return (untrusted.length > 0 ? [trust, [...trust, ...untrusted]] : [trust]).map((all) => ({
      ...built,
      name,
      trust: all,
      targets: [built.leaf],
      setUps: [random.pick(Object.keys(SET_UPS))],
    }));
  });

const cases = { policies, namesakes, 'long-crl': longCrl, scenarios }[group]();
const top = scratchFolder();
for (const [index, item] of cases.entries()) {
  item.folder = join(top, String(index));
  mkdirSync(item.folder);
  for (const [place, object] of [...item.trust, ...(item.crls ?? [])].entries())
    writeFile(item.folder, `${place}.pem`, object);
}
// A sanitizer's runtime is meant for this process alone.
delete process.env.LD_PRELOAD;
openssl(['rehash', ...cases.map(({ folder }) => folder)]);

const differences = new Set();
const verdicts = new Set();
for (const item of cases) {
  const { name, targets, untrusted = [], options, rounds = 1, setUps = Object.keys(SET_UPS) } = item;
  const call = { untrusted: der(untrusted) };
  for (const setUp of setUps) {
    const make = () => new Verifier({ ...SET_UPS[setUp](item), ...options, cacheSize: 0 });
    const alone = targets.map((target) => summary(make().verifySync(target.der, call)));
    for (const { error } of alone) verdicts.add(error?.code ?? 0);
    for (let round = 0; round < rounds; round++) {
      const verifier = make();
      const order = Array.from({ length: 4 }, () => random.below(targets.length));
      const results = await Promise.all(order.map((index) => verifier.verify(targets[index].der, call)));
      for (const [place, result] of results.entries()) {
        if (isDeepStrictEqual(summary(result), alone[order[place]])) continue;
        differences.add(`${name} (${setUp}): ${result.ok ? 'accepted' : result.error.name}`);
      }
    }
  }
}
console.log(JSON.stringify({ differences: [...differences], verdicts: [...verdicts].sort((a, b) => a - b) }));
