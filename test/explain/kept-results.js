// Run with --expose-gc. Keeps two rejected results, and nothing else of their verifications.
import { setTimeout as sleep } from 'node:timers/promises';
import { Crl, explain, StoreContext, TrustStore, Verifier } from 'certpath';
import { chain, crl } from '../pki/index.js';

function reject() {
  const made = chain();
  const trust = new TrustStore(made.root.pem);
  const crls = new Crl(crl(made.intermediate).pem);
  const verifier = new Verifier({
    trust,
    crls,
    purpose: 'any',
    hostname: 'b.test',
    callback: (ok) => verifier && ok !== 0,
  });
  const context = new StoreContext().init(trust, made.leaf.pem, made.intermediate.pem).setCrls(crls);
  return {
    references: [new WeakRef(trust), new WeakRef(crls)],
    results: [
      verifier.verifySync([made.leaf.pem, made.intermediate.pem]),
      context.setParameters({ hostname: 'b.test' }).verifyCertSync(),
    ],
  };
}

async function collect(milliseconds) {
  await sleep(milliseconds);
  globalThis.gc();
}

// This timer is set before those that end the grace, so it fires first however slow the machine.
const firstCollection = collect(0);
const { references, results } = reject();
await firstCollection;
const soon = results.map((result) => explain(result).complete);
await collect(2100);
await collect(0);
const freed = references.map((reference) => reference.deref() === undefined);
const later = results.map(explain).map(({ complete, summary }) => ({ complete, summary }));
console.log(JSON.stringify({ soon, freed, later }));
