import { readFileSync } from 'node:fs';
import { Crl, Verifier } from 'certpath';

const verifier = new Verifier({ trust: readFileSync('root.pem'), purpose: 'sslclient' });
const untrusted = readFileSync('issuer.pem', 'utf8');
const good = await verifier.verify(readFileSync('client.pem'), { untrusted });
const bad = verifier.verifySync(readFileSync('stranger.pem'), { untrusted });
// So much text is read in a worker, whose file must be found.
const crls = await Crl.allFromAsync(`${'# a comment\n'.repeat(100_000)}${readFileSync('crl.pem')}`);
console.log(`${good.ok} ${good.chain.length} ${bad.ok} ${bad.error.name} ${crls.length}`);
