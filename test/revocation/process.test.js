import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { crl, scratchFolder, writeFile } from '../pki/index.js';
import { anchor } from './parties.js';
import { serve } from './server.js';

test('an unheard error is a warning, and an open watcher lets the process end', async () => {
  const folder = scratchFolder();
  const { url } = await serve(() => crl(anchor).der);
  const program = fileURLToPath(new URL('programs/unattended.js', import.meta.url));
  const args = [program, writeFile(folder, 'trust', anchor), writeFile(folder, 'crl', ''), url];
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { timeout: 100_000 });
  expect(stdout).toBe('EMPTY_INPUT\n');
  expect(stderr).toMatch(/\[EMPTY_INPUT\] CertpathWarning: .*crl is empty/);
});

test("no import leads from 'certpath' to the revocation code", () => {
  const modules = new Set([new URL('../../dist/index.js', import.meta.url).href]);
  for (const module of modules) {
    for (const [, path] of readFileSync(new URL(module), 'utf8').matchAll(
      /(?:from|import) ['"](\.[^'"]+)['"]/g,
    )) {
      modules.add(new URL(path, module).href);
    }
  }
  const loaded = [...modules].map((module) => readFileSync(new URL(module), 'utf8')).join('\n');
  const has = (name) => new RegExp(`class ${name}\\b|${name} = class`).test(loaded);
  expect(['Verifier', 'TrustWatcher', 'RevocationChecker'].map(has)).toEqual([true, false, false]);
});
