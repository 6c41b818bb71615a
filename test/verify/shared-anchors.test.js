import { Verifier } from 'certpath';
import { expect, test } from 'vitest';
import { intermediate, leaf, opensslVerify, root, scratchFolder, writeFiles } from '../pki/index.js';

const GOLD = '1.3.6.1.4.1.32473.10.1';

// A store's certificates have their policies read in advance, which libcrypto never does for an anchor.
test.each([
  ['valid', [GOLD]],
  ['invalid too', [GOLD, GOLD]],
])("an anchor's invalid policies are not reported when its intermediate's are %s", (_, policies) => {
  const anchor = root({ policies: [GOLD, GOLD] });
  const ca = intermediate(anchor, { policies });
  const client = leaf(ca, { policies: [GOLD] });
  const files = writeFiles(scratchFolder(), { anchor, ca, client });
  // The command goes on after this error, and so lists each certificate that has it.
  const { errors } = opensslVerify([
    '-policy_check',
    '-trusted',
    files.anchor,
    '-untrusted',
    files.ca,
    files.client,
  ]);

  const verifier = new Verifier({ trust: anchor.der, purpose: 'any', flags: ['policy_check'] });
  const result = verifier.verifySync([client.der, ca.der], { collectErrors: true });
  const placed = ({ code, depth }) => [code, depth];
  expect((result.errors ?? []).map(placed)).toEqual(errors.map(placed));
  expect(errors).toHaveLength(policies.length - 1);
});
