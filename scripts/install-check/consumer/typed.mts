// Checked as an ES module, and as CommonJS. A marked misuse passes only where the types are lost.
import { Verifier } from 'certpath';
import { CertificateAuthority } from 'certpath/ca';
import { CaClient } from 'certpath/ca/client';
import { serve } from 'certpath/ca/service';
import { clientAuth } from 'certpath/middleware';
import { RevocationChecker } from 'certpath/revocation';

const verifier = new Verifier({ trust: 'text', purpose: 'sslclient' });
clientAuth({ verifier, revocation: new RevocationChecker() });
CertificateAuthority.open('ca').then((authority) => serve(authority));
new CaClient({ url: 'https://ca.test', trust: 'text', token: 'text' });

// @ts-expect-error
new Verifier(1);
// @ts-expect-error
clientAuth(1);
// @ts-expect-error
new RevocationChecker(1);
// @ts-expect-error
CertificateAuthority.open(1);
// @ts-expect-error
serve(1);
// @ts-expect-error
new CaClient(1);
