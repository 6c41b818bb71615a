import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from '../../scripts/run.js';
import { scratchFolder } from '../pki/index.js';

const node = (cwd, ...args) => spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });

test("import 'certpath' loads no database driver", () => {
  const { stdout } = node(
    projectRoot,
    '--input-type=commonjs',
    '-e',
    "require('certpath'); console.log(Object.keys(require.cache).join())",
  );
  expect(stdout).toContain('certpath.node');
  expect(stdout).not.toContain('sqlite');
});

test('without the driver, the error names the package to install, and no folder is left', () => {
  const copy = scratchFolder();
  for (const name of ['dist', 'package.json', 'scripts/install'])
    cpSync(join(projectRoot, name), join(copy, name), { recursive: true });
  symlinkSync(join(projectRoot, 'build'), join(copy, 'build'));
  mkdirSync(join(copy, 'node_modules'));
  for (const name of readdirSync(join(projectRoot, 'node_modules')).filter(
    (other) => other !== 'better-sqlite3',
  )) {
    symlinkSync(join(projectRoot, 'node_modules', name), join(copy, 'node_modules', name));
  }
  const script = `import { CertificateAuthority } from 'certpath/ca';
    await CertificateAuthority.init('ca', { passphrase: 'x' }).catch((error) => console.log(error.code, error.message));`;
  expect(node(copy, '--input-type=module', '-e', script).stdout).toMatch(
    /^DRIVER_UNAVAILABLE .*"npm install better-sqlite3(@12)?"/,
  );
  expect(existsSync(join(copy, 'ca'))).toBe(false);
});

test('the types accept a strict consumer, and refuse each marked misuse', () => {
  const flags =
    '--ignoreConfig --noEmit --strict --exactOptionalPropertyTypes --module nodenext --types node'.split(' ');
  const { status, stdout } = node(
    import.meta.dirname,
    join(projectRoot, 'node_modules/typescript/bin/tsc'),
    ...flags,
    'consumer.ts',
  );
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
});
