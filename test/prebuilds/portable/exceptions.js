// Unwinding is what a cross compiler, or a mix of run-time libraries, most often breaks.
import assert from 'node:assert/strict';
import { Verifier } from 'certpath';
import { SoftwareKey } from '../../../dist/ca/signing/software-key.js';
import { addon } from '../../../dist/native/addon.js';

export async function checkExceptions({ root, client }) {
  assert.throws(() => addon.parseCrl(Buffer.from('no CRL')), { code: 'INVALID_CRL' });

  const file = await (await SoftwareKey.generate('p256')).encrypted(Buffer.from('right'));
  await assert.rejects(SoftwareKey.fromFile(Buffer.from(file), 'key', Buffer.from('wrong')), {
    code: 'WRONG_PASSPHRASE',
  });

  const thrown = new Error('from the callback');
  const callback = () => {
    throw thrown;
  };
  const verifier = new Verifier({ trust: root, purpose: 'sslclient' });
  assert.throws(() => verifier.verifySync(client.cert, { callback }), thrown);
  await assert.rejects(verifier.verify(client.cert, { callback }), thrown);
  assert.equal(verifier.verifySync(client.cert).ok, true);
}
