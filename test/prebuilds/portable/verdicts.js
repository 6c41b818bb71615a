import assert from 'node:assert/strict';
import { libcrypto, Verifier } from 'certpath';
import { expectationOn, runsOn } from '../../scenarios/versions.js';

const bytes = (base64) => Buffer.from(base64, 'base64');
const verdict = ({ ok, error }) => (ok ? 'ok' : { code: error.code, depth: error.depth });

async function checkOne(scenario) {
  const { time, ...options } = scenario.options;
  const make = (more) =>
    new Verifier({
      trust: scenario.trust.map(bytes),
      ...(scenario.crls.length > 0 && { crls: scenario.crls.map(bytes) }),
      ...(time && { time: new Date(time) }),
      ...options,
      ...more,
    });
  const leaf = bytes(scenario.leaf);
  const untrusted = scenario.untrusted.map(bytes);
  let calls = 0;
  const callback = (ok) => {
    calls++;
    return ok !== 0;
  };
  const verifier = make({ cacheSize: 0 });
  const results = {
    plain: make({ accelerate: false }).verifySync(leaf, { untrusted }),
    async: await verifier.verify(leaf, { untrusted }),
    'sync with a callback': verifier.verifySync(leaf, { untrusted, callback }),
    'async with a callback': await verifier.verify(leaf, { untrusted, callback }),
  };
  const expected = expectationOn(scenario, libcrypto.version);
  for (const [way, result] of Object.entries(results)) {
    const got = verdict(result);
    assert.deepEqual(got, expected, `${scenario.name} (${way}): ${JSON.stringify({ got, expected })}`);
  }
  if (!scenario.returnsNegative) assert.ok(calls >= 2, `${scenario.name}: a callback was not called`);
}

/** Holds each scenario that this libcrypto can run against its expected verdict. Returns their number. */
export async function checkVerdicts(scenarios) {
  const runnable = scenarios.filter((scenario) => runsOn(scenario, libcrypto.version));
  assert.ok(runnable.length > 0);
  for (const scenario of runnable) await checkOne(scenario);
  return runnable.length;
}
