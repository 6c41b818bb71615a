import { TrustStore, Verifier } from 'certpath';
import { describe, expect, test } from 'vitest';
import { leaf, openssl, root, scratchFolder, withTrust, writeFile } from '../../pki/index.js';
import { summary } from '../summary.js';
import { verdict } from '../verdicts.js';
import { commandMatchesLibrary, commandSays, inCommandTerms } from './command.js';
import { ders } from './comparison.js';
import { ALWAYS, at } from './moments.js';

const named = (subject, options) => root({ ...ALWAYS, subject, ...options });
const crowd = Array.from({ length: 220 }, (_, index) => named(`Root ${(index * 37) % 220}`));

const namesakes = [named('Namesake'), named('NAMESAKE'), named('namesake')];
const expired = named('Renewed', { notAfter: at(-1) });
const renewed = named('RENEWED', { key: expired.key });
const renewedAgain = named('renewed', { key: expired.key, extendedKeyUsage: ['serverAuth'] });
const [rejected, plain, alone] = [named('Rejected first'), named('Plain first'), named('Alone')];
const rejecting = (anchor) => withTrust(anchor, { reject: ['clientAuth'] });
const under = (anchor, options) => leaf(anchor, { ...ALWAYS, ...options });

const trust = [
  ...[namesakes[0], expired, rejecting(rejected), plain],
  ...crowd.slice(0, 100),
  ...[namesakes[1], rejected, rejecting(alone), crowd[0]],
  ...crowd.slice(100),
  ...[namesakes[2], renewed, renewedAgain, rejecting(plain)],
];

const options = { purpose: 'sslclient', time: at(0) };
const reference = new Verifier({ trust: ders(trust), ...options, accelerate: false });

describe.each([
  ['at once', new TrustStore(ders(trust))],
  ['off the event loop', await TrustStore.fromAsync(ders(trust))],
  ['on top of another', new TrustStore(trust[0].der).addCertificates(ders(trust))],
])('among many anchors that are added %s', (_, store) => {
  const verifier = new Verifier({ trust: store, ...options });

  test('every one is found', () => {
    expect(crowd.filter((anchor) => !verifier.verifySync(under(anchor).der).ok)).toEqual([]);
  });

  const anonymous = { authorityKeyIdentifier: null };
  test.each([
    ...namesakes.map((anchor, index) => [
      `namesake ${index} is found by its key identifier`,
      under(anchor),
      'ok',
    ]),
    ['the first namesake serves with no identifier', under(namesakes[0], anonymous), 'ok'],
    ['a later one does not', under(namesakes[2], anonymous), 'CERT_SIGNATURE_FAILURE at 0'],
    ['the first renewal replaces an expired one', under(expired), 'ok'],
    ['trust settings count', under(alone), 'CERT_REJECTED at 1'],
    ['a later plain copy does not lift them', under(rejected), 'CERT_REJECTED at 1'],
    ['a later copy does not add them', under(plain), 'ok'],
    ['a stranger is not found', under(named('Root 7')), 'UNABLE_TO_GET_ISSUER_CERT_LOCALLY at 0'],
  ])('%s', (_, target, expected) => {
    const result = verifier.verifySync(target.der);
    expect(verdict(result)).toBe(expected);
    expect(summary(result)).toEqual(summary(reference.verifySync(target.der)));
    if (commandMatchesLibrary && store.certificates.length === trust.length) {
      expect(inCommandTerms(result)).toEqual(
        commandSays({ leaf: target, untrusted: [], trust, crls: [], options }),
      );
    }
  });
});

test('an anchor that libcrypto has loaded by itself stays ahead of a later namesake', () => {
  const first = named('Twice');
  const folder = scratchFolder();
  writeFile(folder, 'first.pem', rejecting(first).pem);
  openssl(['rehash', folder]);
  const store = new TrustStore().addDirectory(folder);
  const check = () => verdict(new Verifier({ trust: store, ...options }).verifySync(under(first).der));
  expect(check()).toBe('CERT_REJECTED at 1');
  store.addCertificates(named('Twice', { key: first.key }).der);
  expect(check()).toBe('CERT_REJECTED at 1');
});
