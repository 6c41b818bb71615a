// Usage: writer.js DIR ROUND [BALLAST]. Issues and revokes without end, and prints what each call returned.
// After some failures it deletes BALLAST, tries one more batch, and ends.
import { rmSync } from 'node:fs';
import { CertpathError } from 'certpath';
import { CertificateAuthority } from 'certpath/ca';
import { batchOf } from '../workload.js';

const [dir, round, ballast] = process.argv.slice(2);
// It waits for a slow reader. writeSync would throw EAGAIN: starting a worker makes the pipe non-blocking.
const say = (message) =>
  new Promise((resolve) => process.stdout.write(`${JSON.stringify(message)}\n`, resolve));
const serialsOf = (records) => records.map(({ serialNumber }) => serialNumber);

await say({ opening: true });
const authority = await CertificateAuthority.open(dir, { passphrase: process.env.CERTPATH_CA_PASSPHRASE });
let failures = 0;

async function attempt(call) {
  try {
    await say(await call());
  } catch (error) {
    if (!(error instanceof CertpathError)) throw error;
    failures++;
    await say({ failed: error.code, message: error.message });
  }
}

async function certify(number) {
  const issued = await authority.certify('ssl', batchOf(round, number));
  return {
    issued: issued.map(({ certificate }) => [certificate.serialNumber, certificate.fingerprint256]),
    revoked: issued.flatMap(({ superseded }) => superseded),
  };
}

let number = 0;
for (; failures < 12; number++) {
  await attempt(() => certify(number));
  await attempt(async () => ({
    revoked: serialsOf(await authority.revoke('ssl', { role: `${round}.${number}` })),
  }));
  if (number % 3 === 1) await attempt(async () => ({ crl: await authority.crl() }));
}
if (ballast) rmSync(ballast);
await attempt(() => certify(number));
await authority.close();
