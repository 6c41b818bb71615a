import { createServer } from 'node:https';
import { CertificateAuthority, ssl, toPkcs12, vpn } from 'certpath/ca';
import { CaClient } from 'certpath/ca/client';
import { createService, serve } from 'certpath/ca/service';

const ca = await CertificateAuthority.open('ca', { passphrase: async () => 'secret' });
const [issued] = await ca.certify(ssl, [{ template: 'SSLServer', dns: ['a.test'], csr: 'text' }]);
if (issued) await toPkcs12(issued, 'secret');
await ca.certify('declared', [{ template: 'Anything', field: 'value' }]);
await ca.revoke(
  'ssl',
  { dns: 'a.test' },
  { reason: 'keyCompromise', mayRevoke: ({ names }) => names.length === 1 },
);

// @ts-expect-error A server needs a name.
await ca.certify(ssl, [{ template: 'SSLServer' }]);
// @ts-expect-error The template is of another family.
await ca.certify(vpn, [{ template: 'SSLClient', role: 'a' }]);
// @ts-expect-error The key is of another family.
await ca.revoke(ssl, { email: 'a@a.test' });
// @ts-expect-error The passphrase is required.
await CertificateAuthority.init('ca', {});

createServer((await createService(ca, { limits: { batchSize: 1 } })).handler);
const remote = new CaClient({
  url: (await serve(ca)).url,
  token: (await ca.createToken({ role: 'admin' })).token,
});
await remote.certify('ssl', [{ template: 'SSLServer', dns: 'a.test', csr: 'text' }]);
await remote.certify('declared', [{ template: 'Anything', field: 'value' }]);
// @ts-expect-error A server needs a name.
await remote.certify('ssl', [{ template: 'SSLServer' }]);
// @ts-expect-error The key is of another family.
await remote.revoke(vpn, { role: 'a' });
// @ts-expect-error There is no such role.
await ca.createToken({ role: 'root' });
