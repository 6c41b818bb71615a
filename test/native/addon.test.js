import { Crl, StoreContext, Verifier } from 'certpath';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addon } from '../../src/native/addon.ts';
import { crl, leaf, root } from '../pki/index.js';
import { malformed } from '../verify/malformed.js';
import { codeThrownBy, typedError } from '../verify/verdicts.js';
import { reportOf } from './program.js';

const anchor = root();
const target = leaf(anchor);

test('a handle of the wrong kind is refused', () => {
  const store = addon.newStore();
  expect(() => addon.describeCrl(store)).toThrow(typedError('INVALID_ARGUMENT'));
  expect(() => addon.contextState(store)).toThrow(typedError('INVALID_ARGUMENT'));
  expect(() => addon.storeAddCrl(store, {})).toThrow(typedError('INVALID_ARGUMENT'));
});

test('any arguments give a result or a typed error', () => {
  const changesTheProcess = ['setProviderPath', 'loadProvider', 'setDefaultProperties', 'openMailbox'];
  const entries = Object.keys(addon).filter((name) => !changesTheProcess.includes(name));
  const bytes = target.der.toString('latin1');
  const values = [
    undefined,
    null,
    true,
    0,
    -1,
    2 ** 31,
    Number.NaN,
    '',
    'chain',
    bytes,
    [],
    [bytes],
    [1],
    {},
  ];
  const makers = [
    ...[...values, target.der, new Uint16Array(2)].map((value) => () => value),
    () => addon.newStore(),
    () => addon.parseCrl(crl(anchor).der),
    () => new StoreContext().init(anchor.der, target.der).handle,
  ];
  const codes = new Set();
  fc.assert(
    fc.property(
      fc.constantFrom(...entries),
      fc.array(fc.constantFrom(...makers), { maxLength: 5 }),
      (name, args) => {
        codes.add(codeThrownBy(() => addon[name](...args.map((make) => make()))));
      },
    ),
    { seed: 1, numRuns: 5000 },
  );
  expect([...codes]).toEqual(expect.arrayContaining([undefined, 'INVALID_ARGUMENT', 'INVALID_CERTIFICATE']));
});

test("a thread's failure is a rejection even where errors have no stack", async () => {
  const damaged = malformed(crl(anchor).der);
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = undefined;
  const outcomes = await Promise.allSettled([
    Crl.allFromAsync(damaged),
    new Verifier({ trust: anchor.der, purpose: 'any' }).verify(target.der, { ip: 'no address' }),
  ]);
  Error.stackTraceLimit = stackTraceLimit;
  expect(outcomes.map(({ reason }) => reason?.code)).toEqual(['INVALID_CRL', 'INVALID_OPTION']);
});

test.each([
  [100_000, true],
  [10, false],
])(
  "V8 learns of a CRL's native memory: twelve of %i entries start a collection: %s",
  (entries, collected) => {
    // The memory reducer would start one by the clock.
    const flags = ['--expose-gc', '--no-memory-reducer'];
    expect(reportOf('external-memory', { args: [String(entries)], flags })).toEqual({ collected });
  },
);
