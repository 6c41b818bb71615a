import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from '../../scripts/run.js';
import { scratchFolder, writeFile } from '../pki/index.js';
import { curlWith, freePort, program, start } from './programs.js';
import { FORBIDDEN, UNAUTHORIZED } from './world.js';

const example = (name) => join(projectRoot, 'examples', name);

async function run(name) {
  const folder = scratchFolder();
  execFileSync(process.execPath, [example('make-certificates.js'), folder]);
  const port = await freePort();
  const { log } = await start({ path: process.execPath }, [example(name), folder, port], port);
  const as = (who) => [
    ...['--cacert', join(folder, 'root.pem')],
    ...(who ? ['--cert', join(folder, `${who}.pem`), '--key', join(folder, `${who}.key`)] : []),
  ];
  return { folder, port, log, as };
}

test('the Express example greets, refuses and logs', async () => {
  const { port, log, as } = await run('express/server.js');
  expect(await curlWith(as('bob'), port)).toBe('200 Hello, bob');
  expect(await curlWith(as(), port)).toBe(UNAUTHORIZED);
  expect(await curlWith(as('revoked'), port)).toBe(UNAUTHORIZED);
  expect(await curlWith(as('bob'), port, '--request-target', '/admin')).toBe(FORBIDDEN);
  expect(await curlWith(as('alice'), port, '--request-target', '/admin')).toMatch(
    /^200 \{"subject":"CN=alice"/,
  );
  await expect.poll(log, { timeout: 60_000 }).toContain('certificate revoked');
});

test("the nginx example does the same, and a client's own header is dropped", async () => {
  const { folder, port: back, as } = await run('nginx/server.js');
  const port = await freePort();
  const configuration = readFileSync(example('nginx/nginx.conf'), 'utf8');
  writeFile(folder, 'nginx.conf', configuration.replace(':8443', `:${port}`).replace(':8080', `:${back}`));
  await start(program('nginx'), ['-p', '.', '-c', 'nginx.conf', '-e', 'stderr'], port, folder);

  const [alicePem] = readFileSync(join(folder, 'alice.pem'), 'utf8').split(/(?=-----BEGIN)/);
  const claim = ['--header', `X-Client-Cert: ${encodeURIComponent(alicePem)}`];
  expect(await curlWith(as('alice'), port)).toBe('200 Hello, alice');
  expect(await curlWith(as('revoked'), port)).toBe(UNAUTHORIZED);
  expect(await curlWith(as(), port, ...claim)).toBe(UNAUTHORIZED);
  expect(await curlWith(as('bob'), port, ...claim)).toBe('200 Hello, bob');
});
