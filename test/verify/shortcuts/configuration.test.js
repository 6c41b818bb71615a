// The openssl command is the system's unless a path is set, so the child processes use that library too.
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { libcrypto } from 'certpath';
import { expect, test } from 'vitest';
import { chain, crl, scratchFolder, writeFile } from '../../pki/index.js';
import { commandSays } from './command.js';
import { pems } from './comparison.js';

const questions = [{ key: 'p256' }, { key: 'rsa' }, { key: 'ed25519' }].map((all) => {
  const { root, intermediate, leaf } = chain({ all });
  const options = { purpose: 'sslclient', crlCheck: 'leaf' };
  return { leaf, untrusted: [intermediate], trust: [root], crls: [crl(intermediate)], options };
});

const chainsFile = writeFile(
  scratchFolder(),
  'chains.json',
  JSON.stringify(
    questions.map(({ leaf, untrusted, trust, crls }) => ({
      sent: pems([leaf, ...untrusted]),
      trust: pems(trust),
      crls: pems(crls),
    })),
  ),
);

const providers = (...names) =>
  `providers = list\n[list]\n${names.map((name) => `${name} = on\n`).join('')}[on]\nactivate = 1\n`;
const algorithms = (setting) => `alg_section = algorithms\n[algorithms]\n${setting}\n`;

test.each([
  ['the base provider alone', providers('base'), { accepts: false, lean: false }],
  ['nothing', '', { accepts: true, lean: true }],
  ['the default provider', providers('default'), { accepts: true, lean: true }],
  ['the default and legacy providers', providers('default', 'legacy'), { accepts: true, lean: false }],
  ['the base and legacy providers', providers('base', 'legacy'), { accepts: false, lean: false }],
  ['the null provider alone', providers('null'), { accepts: false, lean: false }],
  ['fips=yes', algorithms('default_properties = fips=yes'), { accepts: false, lean: false }],
  ['fips_mode', algorithms('fips_mode = yes'), { accepts: false, lean: false }],
  ['provider=default', algorithms('default_properties = provider=default'), { accepts: true, lean: false }],
  [
    'provider!=default',
    algorithms('default_properties = provider!=default'),
    { accepts: false, lean: false },
  ],
])('a host that configures %s gets the verdicts of openssl verify', (_, text, { accepts, lean }) => {
  const env = {
    OPENSSL_CONF: writeFile(scratchFolder(), 'openssl.cnf', `openssl_conf = init\n[init]\n${text}`),
  };
  const program = fileURLToPath(new URL('programs/restricted.js', import.meta.url));
  const reports = JSON.parse(
    execFileSync(process.execPath, [program, chainsFile], {
      env: {
        ...process.env,
        ...env,
        CERTPATH_LIBCRYPTO: libcrypto.source === 'path' ? libcrypto.path : 'system',
      },
    }),
  );
  questions.forEach((question, index) => {
    const answer = commandSays(question, env);
    expect(answer.chain !== undefined).toBe(accepts);
    const { code = expect.any(Number), depth = expect.any(Number) } = answer.error ?? {};
    expect(reports[index].verdicts).toEqual(Array(8).fill(accepts ? 'ok' : { code, depth }));
    expect(reports[index].lean).toBe(lean);
  });
});
