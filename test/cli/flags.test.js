import { readFileSync } from 'node:fs';
import { libcrypto, Verifier } from 'certpath';
import { describe, expect, test } from 'vitest';
import { FLAGS } from '../../src/cli/verify/command.ts';
import {
  chain,
  crl,
  days,
  leaf,
  openssl,
  scratchFolder,
  withTrust,
  writeFile,
  writeFiles,
} from '../pki/index.js';
import { expectSame, hasNewNames, runCertpath, runInProcess } from './commands.js';

const folder = scratchFolder();
const made = chain({
  all: { policies: [{ oid: '1.2.3', cps: 'https://cps.test/' }, '1.2.4'] },
  leaf: {
    extendedKeyUsage: ['serverAuth'],
    subjectAltName: [{ dns: 'a.test' }, { email: 'a@a.test' }, { ip: '127.0.0.1' }],
  },
});
const signer = leaf(made.root, {
  subject: 'Signer',
  keyUsage: ['cRLSign'],
  notBefore: days(-9),
  notAfter: days(-2),
});
const URI = 'http://127.0.0.1/crl';
const file = writeFiles(folder, {
  root: made.root,
  ca: made.intermediate,
  leaf: made.leaf,
  noClients: withTrust(made.root, { trust: ['serverAuth'], reject: ['clientAuth'] }),
  faulty: leaf(made.intermediate, {
    notBefore: days(-9),
    notAfter: days(-2),
    extendedKeyUsage: ['clientAuth'],
  }),
  signer,
  indirect: leaf(made.intermediate, { crlDistributionPoints: [{ uri: URI, crlIssuer: 'Signer' }] }),
  indirectCrl: crl(signer, { issuingDistributionPoint: { uri: URI, indirect: true } }),
});
const BASE = ['-trusted', file.root, '-untrusted', file.ca];
const NOW = Math.floor(Date.now() / 1000);
const rows = Object.values(FLAGS).flat();

describe('the table', () => {
  test('has every flag of openssl verify -help, with a value where that has one', () => {
    const theirs = Array.from(openssl(['verify', '-help']).stderr.matchAll(/^ -(\S+)( \S)?/gm))
      .map(([, name, value]) => [name, value !== undefined])
      .filter(([name]) => name !== 'help');
    expect(theirs.length).toBeGreaterThan(45);
    expect(rows.map(({ name, value }) => [name, value !== undefined])).toEqual(
      expect.arrayContaining(theirs),
    );
  });

  test.each(['-help', '--help', '-h'])('is printed by %s, on standard error as in openssl', async (flag) => {
    const { status, stdout, stderr } = await runInProcess(['verify', flag, '-nonsense']);
    expect([status, stdout]).toEqual([0, '']);
    for (const { name } of [...rows, { name: 'help' }]) expect(stderr).toContain(`\n  -${name} `);
    expect(stderr).toMatch(/sslclient.*ssl_client/s);
  });
});

describe('agrees with openssl on', () => {
  test.each([
    ['--purpose sslserver', 0],
    ['-purpose=sslclient', 2],
    ['--purpose=sslclient', 2],
    ['-verify_hostname=a=b', 2],
    ['-purpose SSLSERVER', 1],
    ['-show_chain=1', 1],
    ['-help=1', 1],
    ['---verbose', 1],
    ['-show', 1],
    ['-verbose -issuer_checks -show_chain --', 0],
    ['-purpose sslclient -purpose sslserver', 0],
    ['-purpose sslserver -purpose any', 0],
    ['-verify_hostname b.test -verify_hostname a.test', 0],
    ['-verify_hostname a.test -verify_hostname b.test', 2],
    ['-verify_hostname b.test -verify_hostname=', 0],
    ['-verify_email b@a.test -verify_email a@a.test', 0],
    ['-verify_email=', 2],
    ['-verify_ip ::1 -verify_ip 127.0.0.1', 0],
    ['-verify_ip 127.0.0.2', 2],
    ['-verify_ip=', 1],
    ['-verify_ip a.test -verify_ip 127.0.0.1', 1],
    ['-verify_name sslserver', 1],
    ['-purpose sslclient -verify_name ssl_server', 0],
    ['-verify_name ssl_server -purpose sslclient', 2],
    ['-purpose sslclient -verify_name default', 2],
    ['-verify_name ssl_client -verify_name default', 2],
    ['-verify_name ssl_client -verify_name ssl_server', 0],
    ['-verify_depth 0 -verify_name default', 0],
    ['-verify_name default -verify_depth 0', 2],
    ['-verify_depth 0 -verify_name ssl_server', 2],
    ['-verify_depth -1', 0],
    ['-verify_depth 0 -verify_depth -1', 2],
    ['-verify_depth -0', 2],
    ['-verify_depth +1', 0],
    ['-verify_depth 0x10', 2],
    ['-verify_depth \t1', 0],
    ['-verify_depth 08', 1],
    ['-verify_depth 1.0', 1],
    ['-verify_depth=', 1],
    ['-verify_depth 2147483647', 0],
    ['-verify_depth 2147483648', 1],
    ['-verify_depth 017777777777', 0],
    ['-auth_level 3', 0],
    ['-auth_level 04 -auth_level -1', 2],
    ['-auth_level 99', 2],
    ['-auth_level high', 1],
    [`-attime 0x${NOW.toString(16)}`, 0],
    [`-attime 0${NOW.toString(8)}`, 0],
    ['-attime 0', 2],
    ['-attime -1', 2],
    ['-attime 4000000000', 2],
    ['-no_check_time -attime 0', 2],
    ['-attime 9223372036854775807', 2],
    ['-attime 9223372036854775808', 1],
    ['-attime 1e9', 1],
    ['-policy_print', 0],
    ['-policy_print -policy_check', 0],
    ['-policy_print -policy 1.2.3 -policy 1.2.9', 0],
    ['-policy_print -policy anyPolicy -explicit_policy', 0],
    ['-policy 1.2.9 -explicit_policy', 2],
    ['-policy_print -policy 1.2.9 -explicit_policy', 2],
    ['-policy nonsense', 1],
    ['-policy=', 1],
    ['-vfyopt nonsense:1', 2],
    ['-CApath .', 1],
  ])('%s', (flags, status) => expectSame([...BASE, ...flags.split(' '), file.leaf], status));

  test('a flag that lacks its value', () => expectSame([...BASE, '-purpose'], 1));

  test('flags after a file, which are file names', async () => {
    const { stderr } = await expectSame([...BASE, file.leaf, '-show_chain'], 2);
    expect(stderr).toContain('Flags must come before the first file');
  });

  test.each([
    ['-purpose sslserver', 0],
    ['-verify_name ssl_client -purpose sslserver', 2],
    ['-verify_name ssl_client -purpose any', 2],
  ])('whose trust settings apply with %s', (flags, status) =>
    expectSame(['-trusted', file.noClients, '-untrusted', file.ca, ...flags.split(' '), file.leaf], status),
  );

  test('going on after an error, and failing all the same', async () => {
    const { stderr } = await expectSame([...BASE, '-purpose', 'sslserver', file.faulty], 2);
    expect(stderr.match(/^error \d+/gm)).toEqual(['error 26', 'error 10']);
  });

  test('an expired CRL signer, which is reported and then let pass', async () => {
    const crls = ['-crl_check', '-extended_crl', '-CRLfile', file.indirectCrl];
    const certificates = ['-CAfile', file.root, '-untrusted', file.ca, '-untrusted', file.signer];
    const { stderr } = await expectSame([...crls, ...certificates, file.indirect], 0);
    expect(stderr).toContain('[CRL path] error 10 at 0 depth');

    const [trust, ca, crlSigner, list, target] = [
      file.root,
      file.ca,
      file.signer,
      file.indirectCrl,
      file.indirect,
    ].map((path) => readFileSync(path));
    const verifier = new Verifier({ trust, crls: list, profile: 'default', flags: ['extended_crl'] });
    expect(verifier.verifySync(target, { untrusted: [ca, crlSigner] }).error.name).toBe(
      'CRL_PATH_VALIDATION_ERROR',
    );
  });
});

describe('-vfyopt', () => {
  const inFolder = (line) => expect(openssl(line.split(' '), { cwd: folder }).status).toBe(0);
  const sm2 = (flags) => ['-trusted', `${folder}/sm2.pem`, ...flags.split(' '), `${folder}/sm2-leaf.pem`];

  test("gives the signer's id to an SM2 signature", async () => {
    inFolder('genpkey -algorithm SM2 -out sm2.key');
    inFolder('req -x509 -key sm2.key -sm3 -subj /CN=SM2 -out sm2.pem');
    inFolder(
      'req -x509 -key sm2.key -sm3 -subj /CN=leaf -CA sm2.pem -CAkey sm2.key -sigopt distid:a:b -out sm2-leaf.pem',
    );
    for (const id of [
      'distid:a:b',
      'hexdistid:613A62',
      'hexdistid:61:3a:62',
      'distid:x -vfyopt distid:a:b',
    ]) {
      await expectSame(sm2(`-vfyopt ${id}`), 0);
    }
    for (const id of [
      'distid:a',
      'distid',
      'hexdistid:613a62f',
      'hexdistid:613a62zz',
      'x -vfyopt distid:a:b',
    ]) {
      await expectSame(sm2(`-vfyopt ${id}`), 2);
    }
  });
});

describe('providers', () => {
  test.each([
    ['-provider default -provider base', 0],
    ['-provider-path /nowhere -provider default', 0],
    ['-provider nonsense', 1],
    ['-propquery provider=default', 0],
    ['-propquery=', 0],
  ])('%s is as in openssl', (flags, status) =>
    expectSame([...flags.split(' '), ...BASE, file.leaf], status, {}),
  );

  test('-provider-path says where a module is looked for', async () => {
    const args = [
      'verify',
      '-provider-path',
      folder,
      '-provider',
      'default',
      '-provider',
      'legacy',
      ...BASE,
      file.leaf,
    ];
    expect(openssl(args).status).toBe(1);
    // Node has this provider built in.
    expect((await runCertpath(args)).status).toBe(libcrypto.source === 'node' ? 0 : 1);
  });

  test('a property query adds to the configured defaults, and does not lift them', async () => {
    const settings =
      'openssl_conf = init\n[init]\nalg_section = algorithms\n[algorithms]\ndefault_properties = fips=yes\n';
    const env = {
      ...process.env,
      CERTPATH_LIBCRYPTO: 'system',
      OPENSSL_CONF: writeFile(scratchFolder(), 'fips.cnf', settings),
    };
    const args = ['verify', '-propquery', 'provider=default', ...BASE, file.leaf];
    expect(openssl(args, { env }).status).not.toBe(0);
    const { status, stdout } = await runCertpath(args, { env });
    expect([status === 0, stdout]).toEqual([false, '']);
  });

  test('a property query that no algorithm meets accepts nothing', async () => {
    const args = ['verify', ...BASE, '-propquery', 'provider=nonsense', file.leaf];
    expect(openssl(args).status).toBe(2);
    expect(await runCertpath(args)).toMatchObject({ status: 2, stdout: '' });
  });
});

describe('unlike openssl', () => {
  test.each([
    [['-engine', 'dynamic'], '-engine is not supported. Use -provider.'],
    [['-cafile', 'x'], 'There is no flag "-cafile". Did you mean "-CAfile"?'],
    [['-verify_ip', 'a.test'], '-verify_ip must be an IP address, not "a.test".'],
    [['-CAstore', `${folder}/x`], `Cannot read ${folder}/x: there is no such file or folder.`],
    [['-CApath', file.root], `Cannot read ${file.root}: it is not a folder.`],
  ])('%j is refused with its cause', async (args, message) => {
    expect(await runInProcess(['verify', ...args, file.leaf])).toEqual({
      status: 1,
      stdout: '',
      stderr: `certpath: ${message}\n`,
    });
  });

  test("a lone dash ends the flags, as openssl's manual says", async () => {
    writeFiles(folder, { '-leaf': made.leaf });
    const { status, stdout } = await runCertpath(['verify', ...BASE, '-', '-leaf'], { cwd: folder });
    expect([status, stdout]).toEqual([0, '-leaf: OK\n']);
  });
});

test('codesign is a purpose from OpenSSL 3.2', async () => {
  const { status, stderr } = await runInProcess(['verify', ...BASE, '-purpose', 'codesign', file.leaf]);
  const [code, words] = hasNewNames(libcrypto.version) ? [2, 'error 26 at 0'] : [1, 'needs OpenSSL 3.2'];
  expect([status, stderr]).toEqual([code, expect.stringContaining(words)]);
});
