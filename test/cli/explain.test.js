import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer as createTcpServer } from 'node:net';
import { join } from 'node:path';
import { createServer } from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serverAt } from '../../src/cli/explain/connect.ts';
import {
  bundle,
  chain,
  crl,
  days,
  leaf,
  openssl,
  root,
  scratchFolder,
  writeFile,
  writeFiles,
} from '../pki/index.js';
import { CERTPATH, runCertpath, runInProcess } from './commands.js';

const EXPIRED = { notBefore: days(-20), notAfter: days(-10) };
const NAMES = [{ dns: 'localhost' }, { ip: '127.0.0.1' }];
const made = chain({ leaf: { subjectAltName: NAMES } });
const folder = scratchFolder();
const file = writeFiles(folder, {
  root: made.root,
  ca: made.intermediate,
  leaf: made.leaf,
  key: made.leaf.keyPem,
  other: root({ subject: 'Other Root' }),
  full: [made.leaf, made.intermediate, made.root],
  hostile: leaf(made.intermediate, { subject: 'a\x1b[2J\x9b\u202eb', ...EXPIRED }),
});
const TRUST = ['-trusted', file.root];

const utf8 = (text) => Buffer.from(text, 'latin1').toString();

async function explained(...args) {
  const { status, stdout } = await runInProcess(['explain', '--json', ...args]);
  const [result] = JSON.parse(utf8(stdout)).results;
  return { status, ...result, errors: result.problems.map(({ name, depth }) => `${name} at ${depth}`) };
}

describe('files', () => {
  const { leaf: L, intermediate: I, root: R } = made;
  test.each([[[L, I, R]], [[L, R, I]], [[I, L, R]], [[I, R, L]], [[R, L, I]], [[R, I, L, L]]])(
    'finds the leaf of a chain in any order (%#)',
    async (order) => {
      const { status, chain, notes } = await explained(...TRUST, writeFile(folder, 'order', order));
      expect([status, chain.map(({ subject }) => subject)]).toEqual([
        0,
        ['CN=leaf.test', 'CN=Test Intermediate', 'CN=Test Root'],
      ]);
      expect(notes[0].includes('taken as the target')).toBe(order[0] !== L);
    },
  );

  test('says why verify rejects a file that it accepts', async () => {
    expect((await explained(...TRUST, file.full)).notes[0]).toContain('with -untrusted as well');
    expect((await explained(...TRUST, '-untrusted', file.ca, file.full)).notes).toEqual([
      expect.stringMatching(/^Not checked/),
    ]);
  });

  test('does not trust a root in the file', async () => {
    expect(await explained('-trusted', file.other, file.full)).toMatchObject({
      status: 2,
      errors: ['SELF_SIGNED_CERT_IN_CHAIN at 2'],
    });
  });

  test('says when there is more than one leaf', async () => {
    const { notes } = await explained(...TRUST, writeFile(folder, 'two', [L, leaf(I, { subject: 'b' }), I]));
    expect(notes[0]).toMatch(/2 certificates that could be the target. Only "leaf.test"/);
  });

  test("does not lend one file's intermediates to the next", async () => {
    const { status, stdout } = await runInProcess(['explain', ...TRUST, file.full, file.leaf]);
    expect([status, stdout]).toEqual([
      2,
      expect.stringMatching(/full: Accepted\n.*leaf: Rejected, 1 problem\n.*-untrusted/s),
    ]);
  });

  test('says what an accept leaves unchecked, and reads standard input', async () => {
    const { status, stdout } = await runCertpath(
      ['explain', ...TRUST, '-purpose', 'sslserver', '-show_chain'],
      { input: bundle([L, I]) },
    );
    expect([status, stdout]).toEqual([
      0,
      expect.stringMatching(/^stdin: Accepted\n.*Not checked: the name .* and revocation/s),
    ]);
  });

  test.each([
    [[...TRUST, file.key], 2, 'holds a private key'],
    [['-purpos', 'any'], 1, 'Did you mean "-purpose"?'],
    [['-connect', '127.0.0.1:1', file.leaf], 1, 'either -connect or files'],
    [['-connect', '127.0.0.1:99999'], 1, 'HOST:PORT'],
    [['-timeout', '5', file.leaf], 1, 'need -connect'],
    [['-timeout', 'soon'], 1, 'number of seconds'],
    [['-passin', 'hunter2', file.leaf], 1, '-passin takes pass:TEXT, env:NAME or file:PATH.\n'],
    [['-passin', 'env:CERTPATH_UNSET', file.leaf], 1, 'is not set'],
    [['-help'], 0, '-connect HOST:PORT'],
  ])('words a mistake, and has the exit codes of verify (%#)', async (args, status, words) => {
    expect(await runInProcess(['explain', ...args])).toEqual({
      status,
      stdout: '',
      stderr: expect.stringContaining(words),
    });
  });

  test('opens PKCS#12 with -passin, also for a flag before it', async () => {
    const [client, anchors] = ['client.p12', 'anchors.p12'].map((name) => join(folder, name));
    const export12 = (...args) => openssl(['pkcs12', '-export', '-passout', 'pass:sésame', ...args]);
    export12('-in', file.leaf, '-inkey', file.key, '-certfile', file.ca, '-out', client);
    export12('-in', file.root, '-nokeys', '-out', anchors);
    expect((await explained('-trusted', anchors, '-passin', 'pass:sésame', client)).status).toBe(0);
    expect(await explained(...TRUST, client)).toMatchObject({
      status: 2,
      inputError: { code: 'PASSPHRASE_REQUIRED' },
    });
  });

  test('downloads a CRL once, and says what it holds', async () => {
    let requests = 0;
    const entries = [{ serial: 7, reason: 'superseded' }];
    const port = await listen(
      createHttpServer((_, response) => response.end(++requests && crl(I, { entries }).der)),
    );
    const target = writeFile(folder, 'revoked', [
      leaf(I, { serial: 7, crlDistributionPoints: [`http://127.0.0.1:${port}/`] }),
      I,
    ]);
    const { errors, summary } = await explained(...TRUST, '-crl_check_all', '-crl_download', target);
    expect([errors, summary, requests]).toEqual([
      ['CERT_REVOKED at 0'],
      expect.stringContaining('(superseded)'),
      1,
    ]);
  });
});

async function listen(server, host = '127.0.0.1') {
  await once(server.listen(0, host), 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

describe('--connect', () => {
  async function serve(certificates, options, host) {
    const asked = [];
    const SNICallback = (name, done) => done(asked.push(name) && null);
    const server = createServer({
      key: certificates[0].keyPem,
      cert: bundle(certificates),
      SNICallback,
      ...options,
    });
    server.on('secureConnection', (socket) => socket.on('error', () => {}));
    return { port: await listen(server, host), asked };
  }
  const at = (port, ...args) => explained(...TRUST, '--connect', `127.0.0.1:${port}`, ...args);

  test('accepts a server by its address, with no SNI, and by its name, with it', async () => {
    const { port, asked } = await serve([made.leaf, made.intermediate]);
    expect([(await at(port)).status, asked]).toEqual([0, []]);
    expect([(await explained(...TRUST, '--connect', `localhost:${port}`)).status, asked]).toEqual([
      0,
      ['localhost'],
    ]);
  });

  test('checks the name and the purpose by default, unless flags say otherwise', async () => {
    const client = leaf(made.intermediate, {
      extendedKeyUsage: ['clientAuth'],
      subjectAltName: [{ dns: 'a.test' }],
    });
    const { port, asked } = await serve([client, made.intermediate]);
    expect((await at(port)).errors).toEqual(['INVALID_PURPOSE at 0', 'IP_ADDRESS_MISMATCH at 0']);
    expect((await at(port, '-servername', 'b.test', '-purpose', 'any')).errors).toEqual([
      'HOSTNAME_MISMATCH at 0',
    ]);
    expect((await at(port, '-verify_hostname', 'a.test', '-verify_name', 'ssl_client')).status).toBe(0);
    expect(asked).toEqual(['b.test', 'a.test']);
  });

  test('names the intermediate that the server leaves out', async () => {
    const { port } = await serve([made.leaf]);
    expect((await at(port)).summary).toContain('"Test Intermediate", is missing');
  });

  test('sees all that the server sends, in any order, whether it fits or not', async () => {
    const shuffled = await serve([made.leaf, root({ subject: 'Stranger' }), made.root, made.intermediate]);
    expect((await at(shuffled.port)).status).toBe(0);
    const wrong = await serve([made.leaf, chain().intermediate]);
    expect((await at(wrong.port)).summary).toContain('the supplied certificate of that name has another key');
  });

  test('gets the chain of a server that is weak, or wants a client certificate', async () => {
    const weak = leaf(made.intermediate, { key: { type: 'rsa', bits: 1024 }, subjectAltName: NAMES });
    const old = await serve([weak, made.intermediate], {
      ciphers: 'DEFAULT:@SECLEVEL=0',
      maxVersion: 'TLSv1.2',
    });
    expect((await at(old.port, '-auth_level', '2')).errors).toEqual(['EE_KEY_TOO_SMALL at 0']);
    const mutual = await serve([made.leaf, made.intermediate], { requestCert: true, ca: made.root.pem });
    expect((await at(mutual.port)).status).toBe(0);
  });

  test('takes an IPv6 address', async () => {
    // The mapped form needs no IPv6 address on the loopback interface.
    const { port } = await serve([made.leaf, made.intermediate]);
    const { summary } = await explained(...TRUST, '--connect', `[::ffff:127.0.0.1]:${port}`);
    expect(summary).toContain('not for "::ffff:127.0.0.1"');
  });

  test.each([
    ['is silent', () => {}, '0.3', 'no handshake within 0.3 s'],
    [
      'speaks no TLS',
      (socket) => socket.end('HTTP/1.1 400 Bad Request\r\n\r\n'),
      '50',
      'does not answer in TLS',
    ],
    ['hangs up', (socket) => socket.end(), '50', 'closed the connection'],
  ])('says so when the server %s', async (_, serve, seconds, words) => {
    const port = await listen(createTcpServer((socket) => serve(socket.on('error', () => {}).resume())));
    const { status, stderr } = await runCertpath([
      'explain',
      ...TRUST,
      '-timeout',
      seconds,
      '--connect',
      `127.0.0.1:${port}`,
    ]);
    expect([status, stderr]).toEqual([2, expect.stringContaining(words)]);
  });

  test('says so when nothing listens', async () => {
    const server = createTcpServer();
    const port = await listen(server);
    await once(server.close(), 'close');
    expect((await at(port)).inputError.message).toContain('nothing listens on that port');
  });

  test.each([
    ['a.test', 'a.test', 443],
    ['https://Bücher.test:8443/path', 'xn--bcher-kva.test', 8443],
    ['[::1]:993', '::1', 993],
    ['::1', '::1', 443],
  ])('reads the address %s', (address, host, port) => expect(serverAt(address)).toEqual({ host, port }));
});

describe('on a terminal', () => {
  const ARGS = [...TRUST, '-untrusted', file.ca];
  const quote = (word) => `'${word.replaceAll("'", "'\\''")}'`;

  function inPty(args, env) {
    const command = [process.execPath, CERTPATH, ...args];
    const words =
      process.platform === 'darwin'
        ? ['-q', '/dev/null', ...command]
        : ['-qec', command.map(quote).join(' '), '/dev/null'];
    const options = {
      encoding: 'utf8',
      env: { ...process.env, TERM: 'xterm', NO_COLOR: '', ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
    };
    return spawnSync('script', words, options).stdout;
  }

  test('has colour, but none with NO_COLOR or in a pipe, and no control character from a name', async () => {
    const args = ['explain', ...ARGS, file.hostile];
    const coloured = inPty(args);
    const plain = inPty(args, { NO_COLOR: '1' });
    const piped = utf8((await runCertpath(args, { env: { ...process.env, NO_COLOR: '' } })).stdout);
    expect(coloured).toContain('\x1b[31m✗\x1b[0m');
    for (const text of [plain, piped, coloured.replaceAll('\x1b', '^').replace(/\^\[\d+m/g, '')]) {
      expect(text).toContain('✗ "a\\1B[2J\\9B\\u{202E}b"');
      expect(text).not.toMatch(/[^\P{Cc}\r\n]|\p{Cf}|\^/u);
    }
  });

  test('JSON has the exact name, in escapes', async () => {
    const { stdout } = await runCertpath(['explain', '--json', ...ARGS, file.hostile]);
    expect(stdout).toMatch(/^[ -~\n]*$/);
    expect(JSON.parse(stdout).results[0].chain[0].subject).toContain('\x9b\u202eb');
  });

  test('verify points to explain after a rejection, and at no other time', async () => {
    const pointer = '"explain" in place of "verify"';
    expect(inPty(['verify', ...TRUST, file.leaf])).toContain(pointer);
    expect((await runCertpath(['verify', ...TRUST, file.leaf])).stderr).not.toContain(pointer);
    for (const args of [
      [...ARGS, file.leaf],
      [...ARGS, file.key],
      ['--json', ...TRUST, file.leaf],
    ])
      expect((await runInProcess(['verify', ...args], { isTTY: true })).stderr).not.toContain(pointer);
  });
});

test('the output in docs/explain.md is real', async () => {
  const page = readFileSync(new URL('../../docs/explain.md', import.meta.url), 'utf8');
  const [, command, output] = /```console\n\$ certpath (.*)\n([^`]*)```/.exec(page);
  const example = chain({
    all: { notBefore: new Date('2025-01-01Z') },
    root: { subject: 'Acme Root', notAfter: new Date('2125-01-01Z') },
    intermediate: {
      subject: 'Acme Web CA',
      notAfter: new Date('2115-01-01Z'),
      extendedKeyUsage: ['serverAuth'],
    },
    leaf: { subject: 'alice', notAfter: new Date('2105-01-01Z') },
  });
  const cwd = scratchFolder();
  writeFiles(cwd, { 'root.pem': example.root, 'alice.pem': [example.leaf, example.intermediate] });
  expect(utf8((await runCertpath(command.split(' '), { cwd })).stdout)).toBe(output);
});
