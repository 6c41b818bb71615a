import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import * as certpath from 'certpath';
import { expect, test } from 'vitest';
import { projectRoot } from '../../scripts/run.js';
import { installed } from './installed.js';

const { exports } = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
const entryPoints = Object.keys(exports).filter((path) => exports[path].types);

test.each(entryPoints)('the classes and functions of %s have their own names', async (path) => {
  const module = await import(join(projectRoot, exports[path].default));
  const functions = Object.entries(module).filter(([, value]) => typeof value === 'function');
  expect(functions.length).toBeGreaterThan(0);
  for (const [name, value] of functions) expect(value.name).toBe(name);
});

test('a module has one instance, by whichever entry point it is reached', async () => {
  const { RevocationChecker } = await import('certpath/revocation');
  const { serverTlsOptions } = await import('certpath/middleware');
  expect(() => new RevocationChecker({ misspelt: true })).toThrow(certpath.CertpathError);
  expect(() => serverTlsOptions(1)).toThrow(certpath.CertpathError);
  expect((await import('certpath/ca')).RequestError.prototype).toBeInstanceOf(certpath.InputError);
});

test("the client and SQLite's worker load without the addon", () => {
  const { root, prebuild, node } = installed();
  rmSync(prebuild);
  const worker = readFileSync(join(root, 'dist/ca/store/sqlite/worker.js'), 'utf8');
  const imports = [...worker.matchAll(/ from '(\..*)'/g)].map(([, path]) =>
    join(root, 'dist/ca/store/sqlite', path),
  );
  const script = ['certpath/ca/client', ...imports].map((path) => `import '${path}';`).join('');
  expect(node(['--input-type=module', '-e', script])).toMatchObject({ status: 0, stderr: '' });
});

test('with source maps on, a stack names the TypeScript file and the line that threw', () => {
  const script = "import { Verifier } from 'certpath'; new Verifier({});";
  const { stderr } = installed().node(['--enable-source-maps', '--input-type=module', '-e', script]);
  const [, file, line] = /at .*\/(src\/verify\/[\w-]+\.ts):(\d+)/.exec(stderr);
  expect(readFileSync(join(projectRoot, file), 'utf8').split('\n')[line - 1]).toMatch(/throw /);
});
