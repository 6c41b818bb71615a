import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import * as certpath from 'certpath';
import { expect, test } from 'vitest';
import { CertpathError } from '../../dist/base/errors.js';
import { Certificate } from '../../dist/x509/certificate.js';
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

test('a module has one instance, by whichever way it is imported', async () => {
  expect(Certificate).toBe(certpath.Certificate);
  expect(CertpathError).toBe(certpath.CertpathError);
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
