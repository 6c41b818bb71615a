import { expect, test } from 'vitest';
import { addon } from '../../src/native/addon.ts';
import { OcspFault, OcspStatus } from '../../src/native/declarations.ts';
import { replyTo } from '../../src/native/mailbox.ts';
import { damage } from '../mutation/damage.js';
import { seeded } from '../mutation/random.js';
import { leaf } from '../pki/index.js';
import { ocspResponse } from './ocsp-response.js';
import { ca, client } from './parties.js';
import { responder } from './responder.js';

test('10,000 damaged OCSP responses give no status, or the very one that the CA signed', async () => {
  const certificate = client({ serial: 1 });
  const request = await replyTo((mailbox, ticket) =>
    addon.ocspRequestAsync(mailbox, ticket, certificate.der, ca.der, false),
  );
  const judge = (response) =>
    replyTo((mailbox, ticket) =>
      addon.judgeOcspAsync(mailbox, ticket, request, response, ca.der, 300, 86_400),
    );
  const signer = leaf(ca, { subject: 'Responder', extendedKeyUsage: ['OCSPSigning'] });
  const originals = [
    await responder({ ca, statuses: { 1: 'keyCompromise' } })({ body: Buffer.from(request, 'latin1') }),
    ocspResponse(certificate, { reason: 1, signer }),
    ocspResponse(certificate, { unknown: true, nextUpdate: null }),
    ocspResponse(certificate),
  ];
  const truths = await Promise.all(originals.map(judge));
  const { Good, Revoked, Unknown } = OcspStatus;
  expect(truths.map(([fault, , status]) => [fault, status])).toEqual(
    [Revoked, Revoked, Unknown, Good].map((status) => [OcspFault.None, status]),
  );

  const random = seeded(5);
  const faults = [0, 0, 0, 0];
  for (let batch = 0; batch < 50; batch++) {
    const picks = Array.from({ length: 200 }, () => random.below(originals.length));
    const answers = await Promise.all(picks.map((index) => judge(damage(originals[index], random))));
    answers.forEach((answer, place) => {
      faults[answer[0]]++;
      // Damage outside the signed part, such as to a spare certificate, changes nothing.
      if (answer[0] === OcspFault.None || answer[2] !== undefined)
        expect(answer).toEqual(truths[picks[place]]);
    });
  }
  // The damage must be real, and yet mild enough for much of it to reach the signature check.
  expect(faults[OcspFault.Malformed]).toBeGreaterThan(2500);
  expect(faults[OcspFault.Untrusted]).toBeGreaterThan(500);
}, 900_000);
