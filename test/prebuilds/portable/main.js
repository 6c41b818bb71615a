// Usage: node test/prebuilds/portable/main.js CASES BINARY. It needs nothing on the target but Node.
// `npm run prebuild:test` makes the cases and runs it.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { toNamespacedPath } from 'node:path';
import { Worker } from 'node:worker_threads';

const [casesFile, binary] = process.argv.slice(2);
const { scenarios, tls } = JSON.parse(readFileSync(casesFile, 'utf8'));

const loaded = [];
const { dlopen } = process;
process.dlopen = (module, file, ...flags) => {
  loaded.push(toNamespacedPath(file));
  return dlopen(module, file, ...flags);
};
const { libcrypto } = await import('certpath');
assert.deepEqual(loaded, [toNamespacedPath(realpathSync(binary))]);
const setting = process.env.CERTPATH_LIBCRYPTO;
if (setting) assert.equal(libcrypto.source === 'path' ? libcrypto.path : libcrypto.source, setting);

const { checkVerdicts } = await import('./verdicts.js');
const { checkExceptions } = await import('./exceptions.js');
const { checkMtls } = await import('./mtls.js');
const { checkSigning } = await import('./signing.js');

const sample = scenarios.filter((_, index) => index % 10 === 0);
const worker = new Worker(new URL('worker.js', import.meta.url), { workerData: sample });
const [verdicts, [inWorker]] = await Promise.all([
  checkVerdicts(scenarios),
  once(worker, 'message'),
  once(worker, 'exit'),
]);
await checkExceptions(tls);
await checkMtls(tls);
for (const keyType of ['p256', 'ed25519', 'rsa2048']) await checkSigning(keyType);

const glibc = process.platform === 'linux' && process.report.getReport().header.glibcVersionRuntime;
const facts = [
  `${process.platform}-${process.arch}`,
  process.versions.bun ? `Bun ${process.versions.bun}` : `Node ${process.versions.node}`,
  glibc && `glibc ${glibc}`,
  `OpenSSL ${libcrypto.version} (${libcrypto.source})`,
  `${verdicts} scenarios, and ${inWorker} in a worker`,
];
// An emulator may exit with 0 though it ran nothing, so the host looks for this file too.
writeFileSync(`${casesFile}.passed`, facts.filter(Boolean).join(', '));
