// Generates, on the host, what portable/main.js needs: making keys under an emulator would take minutes.
import { chain, leaf } from '../pki/index.js';
import { scenarios } from '../scenarios/index.js';

const base64 = ({ der }) => der.toString('base64');

/** @returns {string} JSON */
export function makeCases() {
  const { root, intermediate } = chain();
  const holder = (issuer, options) => {
    const { pem, keyPem } = leaf(issuer, options);
    return { cert: pem + issuer.pem, key: keyPem };
  };
  return JSON.stringify({
    scenarios: scenarios.map(({ build, ...scenario }) => {
      const built = build();
      return {
        ...scenario,
        leaf: base64(built.leaf),
        untrusted: built.untrusted.map(base64),
        trust: built.trust.map(base64),
        crls: built.crls.map(base64),
        options: built.options,
      };
    }),
    tls: {
      root: root.pem,
      server: holder(intermediate, { subjectAltName: [{ ip: '127.0.0.1' }] }),
      client: holder(intermediate, { subject: 'alice', extendedKeyUsage: ['clientAuth'] }),
      misused: holder(intermediate, { extendedKeyUsage: ['serverAuth'] }),
      stranger: holder(chain().intermediate, { subject: 'alice' }),
    },
  });
}
