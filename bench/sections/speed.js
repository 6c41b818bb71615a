import { readFileSync } from 'node:fs';
import { libcrypto } from 'certpath';
import { compare, ROUNDS, timeAsync, timeSync, warmVerifier } from '../measure.js';
import { go, goVersion, pkijs, plainC, signatureOnly, webpki, webpkiVersion } from '../peers.js';
import { microseconds, row } from '../report.js';
import { KEYS, makePki } from '../workload.js';

const SLICE = 2000;

/** Against webpki, on OpenSSL 3.0 and on later ones; and the cost against one signature check. */
const GOALS = { p256: { webpki: [1.2, 1.3], floor: 1.45 }, rsa: { webpki: [1, 1.1], floor: 2.3 } };

/** Microseconds that this thread has run for. Linux only. */
const threadTime = () => Number.parseInt(readFileSync('/proc/thread-self/schedstat', 'utf8'), 10) / 1000;

export async function run() {
  for (const [label, type] of Object.entries(KEYS)) {
    const pki = makePki(type);
    // Many short rounds, with each pair side by side, because a shared machine's speed drifts by the second.
    const rounds = ROUNDS * 3;
    // More than the cache holds, so each has been forgotten when its turn comes again.
    const leaves = pki.newLeaves(8 * SLICE);
    const chains = pki.newChains(200);
    const work = (count) => ({ root: pki.root, chains: leaves.slice(0, count) });
    // These two last through all rounds, so their caches fill and turn over as a server's would.
    const [sync, threaded] = [timeSync, timeAsync].map((time) => {
      const verifier = warmVerifier(pki);
      let next = 0;
      return () => time(verifier, leaves.slice((next % 8) * SLICE, ((next++ % 8) + 1) * SLICE));
    });
    let onLoop;
    const { value, ratio } = await compare(
      {
        whole: () => timeSync(warmVerifier(pki), chains),
        off: () => timeSync(warmVerifier(pki, { accelerate: false }), chains),
        c: () => plainC(work(200)),
        signature: () => signatureOnly(work(SLICE)),
        ...(webpkiVersion && { webpki: () => webpki(work(1000)) }),
        // After a fork, the first write to each page of this process faults.
        settling: sync,
        fresh: sync,
        async threads() {
          const start = threadTime();
          const cost = await threaded();
          onLoop = (threadTime() - start) / SLICE;
          return cost;
        },
        loop: () => onLoop,
        ...(goVersion && { go: () => go(work(400)) }),
        repeated: () => timeSync(warmVerifier(pki), pki.repeats(5000)),
        pkijs: () => pkijs(work(10)),
      },
      rounds,
    );
    const both = (a, b) => `${microseconds(value(a))} against ${microseconds(value(b))}`;
    const faster = (work, ours, peer, name, goal) =>
      row(work, ratio(peer, ours), `as fast as ${name}`, both(ours, peer), goal);

    console.log(label);
    faster('New leaf, verifySync', 'fresh', 'c', 'plain C');
    const goals = GOALS[type];
    const atLeast = goals.webpki[libcrypto.version.startsWith('3.0.') ? 0 : 1];
    if (webpkiVersion) faster('New leaf, verifySync', 'fresh', 'webpki', webpkiVersion, { atLeast });
    else console.log('  webpki is left out: it needs cargo and the package librust-webpki-dev.');
    const floor = "one signature check's cost";
    row('New leaf, verifySync', ratio('fresh', 'signature'), floor, both('fresh', 'signature'), {
      atMost: goals.floor,
    });
    if (goVersion) faster('New leaf, verifySync', 'fresh', 'go', goVersion, { atLeast: 1 });
    faster('New leaf, verifySync', 'fresh', 'pkijs', 'pkijs');
    faster('Repeated chain, fresh buffer', 'repeated', 'c', 'plain C', { atLeast: 100 });
    faster('New leaves, verify, 256 in flight', 'threads', 'fresh', 'one thread', { atLeast: 1.75 });
    row('... CPU on the event loop', ratio('loop', 'fresh'), "verifySync's cost", both('loop', 'fresh'), {
      atMost: 0.12,
    });
    row('Whole chain new', ratio('whole', 'c'), "plain C's cost", both('whole', 'c'), { atMost: 1.1 });
    row('accelerate: false', ratio('off', 'c'), "plain C's cost", both('off', 'c'), { atMost: 1.1 });
  }
}
