// Each proxy runs with the lines that docs/middleware.md gives for it.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { allowNames, clientAuth } from 'certpath/middleware';
import { describe, expect, test } from 'vitest';
import { projectRoot } from '../../scripts/run.js';
import { crl, scratchFolder, writeFiles } from '../pki/index.js';
import { curl, freePort, program, start } from './programs.js';
import {
  alice,
  anchor,
  bob,
  client,
  connect,
  host,
  issuer,
  KINDS,
  keysOf,
  listen,
  newVerifier,
  serve,
  sessionOf,
  stranger,
  UNAUTHORIZED,
  VERSIONS,
} from './world.js';

const guide = readFileSync(join(projectRoot, 'docs/middleware.md'), 'utf8');
const lines = (language) =>
  Array.from(guide.matchAll(new RegExp(`\`\`\`${language}\n([^\`]*)`, 'g')), ([, text]) => text);

const gateway = client('gateway');
const FILES = {
  'root.pem': anchor.pem,
  'server.pem': host.pem + host.keyPem,
  'gateway.pem': keysOf(gateway).cert + gateway.keyPem,
};

const nginx = (port, back, upstream = `proxy_pass http://127.0.0.1:${back};`) => ({
  name: 'nginx',
  args: ['-p', '.', '-c', 'proxy.conf', '-e', 'stderr'],
  text: `daemon off; master_process off; pid pid; events {}
    http {
      access_log off;
      ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path temp;`).join(' ')}
      server {
        listen 127.0.0.1:${port} ssl; ssl_protocols TLSv1.2 TLSv1.3;
        ssl_certificate server.pem; ssl_certificate_key server.pem;
        ${lines('nginx')[0]}
        location / { ${upstream} }
      }
    }`,
});

const haproxy =
  (headers, global = '') =>
  (port, back) => ({
    name: 'haproxy',
    args: ['-db', '-f', 'proxy.conf'],
    text: `${global || 'global'}\n maxconn 50\n nbthread 1
    defaults\n mode http\n timeout connect 60s\n timeout client 60s\n timeout server 60s\n http-reuse always
    listen front
    ${lines('haproxy')[0].replace(':443', `127.0.0.1:${port}`)}
    ${lines('haproxy')[headers]}
    server back 127.0.0.1:${back}\n`,
  });

function apache(port, back) {
  const prefix = dirname(dirname(program('apache2').path));
  const folder = [join(prefix, 'lib/apache2/modules'), '/usr/lib/apache2/modules'].find(existsSync);
  const modules = ['mpm_event', 'authz_core', 'ssl', 'headers', 'proxy', 'proxy_http'];
  return {
    name: 'apache2',
    args: ['-X', '-d', '.', '-f', 'proxy.conf'],
    text: `${modules.map((name) => `LoadModule ${name}_module ${folder}/mod_${name}.so`).join('\n')}
      ServerName localhost\n PidFile pid\n DefaultRuntimeDir .\n ErrorLog error.log\n Listen 127.0.0.1:${port}
      SSLEngine on\n SSLCertificateFile server.pem
      ${lines('apache')[0]}
      ProxyPass / http://127.0.0.1:${back}/\n`,
  };
}

async function proxyTo(back, configure, ...more) {
  const port = await freePort();
  const { name, args, text } = configure(port, back, ...more);
  const folder = scratchFolder();
  writeFiles(folder, { ...FILES, 'proxy.conf': text });
  await start(program(name), args, port, folder);
  return port;
}

const base64 = alice.der.toString('base64');
const own = { header: 'x-client-cert', chainHeader: 'x-client-chain' };

describe.each([
  ['nginx', nginx, { format: 'nginx', header: 'x-client-cert' }, encodeURIComponent(alice.pem)],
  ['HAProxy', haproxy(1), { format: 'haproxy', ...own }, base64],
  ['HAProxy with RFC 9440', haproxy(2), { format: 'rfc9440' }, `:${base64}:`],
  ['Apache', apache, { format: 'apache', ...own }, alice.pem.replaceAll('\n', ' ')],
])('%s', (_, configure, format, aliceHeader) => {
  test('forwards who the client is, and nothing that the client claims', async () => {
    const verifier = newVerifier({
      crls: crl(issuer).der,
      untrusted: format.chainHeader ? undefined : issuer.pem,
    });
    const proxy = { ...format, trusted: ['127.0.0.0/8'] };
    const { port: back, codes } = await serve({ verifier, proxy, optional: true }, { kind: 'http' });
    const port = await proxyTo(back, configure);
    const claim = ['--header', `${format.header ?? 'client-cert'}: ${aliceHeader}`];

    expect(await curl(port, alice)).toBe('200 alice');
    expect(await curl(port, bob, '--tls-max', '1.2')).toBe('200 bob');
    expect(await curl(port, undefined)).toBe('200 anonymous');
    expect(await curl(port, undefined, ...claim, ...claim)).toBe('200 anonymous');
    expect(await curl(port, bob, ...claim)).toBe('200 bob');
    expect(await curl(port, stranger, ...claim)).toBe(UNAUTHORIZED);
    for (const maxVersion of VERSIONS) {
      const session = await sessionOf(port, bob, { maxVersion });
      expect(await (await connect(port, bob, { maxVersion, session })).get()).toBe('200 bob');
    }
    verifier.update({ crls: crl(issuer, { entries: [alice] }).der });
    expect(await curl(port, alice)).toBe(UNAUTHORIZED);
    expect(codes()).toEqual(['UNABLE_TO_GET_ISSUER_CERT_LOCALLY', 'CERT_REVOKED']);
  });
});

describe.each(VERSIONS)(
  'after a restart behind HAProxy, a %s client that offers its session',
  (maxVersion) => {
    test.each([
      ['is refused, as its chain is not forwarded', '', undefined, UNAUTHORIZED],
      ['passes with its intermediate in untrusted', '', issuer.pem, '200 bob'],
      ['passes with resumption switched off', lines('haproxy')[3], undefined, '200 bob'],
    ])('%s', async (_, global, untrusted, expected) => {
      const proxy = { format: 'haproxy', ...own, trusted: ['127.0.0.0/8'] };
      const boot = () => clientAuth({ verifier: newVerifier({ untrusted }), proxy });
      let auth = boot();
      const back = KINDS.http({}, (request, response) =>
        auth(request, response, () => response.end(request.peer.commonName)),
      );
      const port = await proxyTo(await listen(back), haproxy(1, global));
      const first = await connect(port, bob, { maxVersion });
      expect(await first.get()).toBe('200 bob');
      auth = boot();
      // A ticket comes before the answer, if at all.
      const session = await Promise.race([first.session, undefined]);
      const second = await connect(port, bob, { maxVersion, session });
      expect([second.socket.isSessionReused(), await second.get()]).toEqual([global === '', expected]);
    });
  },
);

test('nginx can be known by its own certificate, which is never taken for a client', async () => {
  const verifier = newVerifier({ untrusted: issuer.pem });
  const certificate = { verifier, authorize: allowNames({ commonName: ['gateway'] }) };
  const { port: back, codes } = await serve({
    verifier,
    proxy: { format: 'nginx', header: 'x-client-cert', certificate },
  });
  const upstream = `proxy_pass https://127.0.0.1:${back}; proxy_ssl_certificate gateway.pem; proxy_ssl_certificate_key gateway.pem;`;
  const port = await proxyTo(back, nginx, upstream);
  expect([await curl(port, alice), await curl(port, bob), await curl(port)]).toEqual([
    '200 alice',
    '200 bob',
    UNAUTHORIZED,
  ]);
  expect(codes()).toEqual(['NO_CERTIFICATE']);
});
