import { cpSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { whatToInstall } from '../../scripts/install/advice.cjs';
import { writeFile } from '../pki/index.js';
import { installed } from './installed.js';

/** Prints the addon's file as the process maps it, and the CommonJS modules; or the error. */
const LOAD = [
  '-e',
  `import('certpath').then(
    () => console.log(JSON.stringify([/\\S+\\.node$/m.exec(fs.readFileSync('/proc/self/maps', 'utf8'))[0], ...Object.keys(require.cache)])),
    (error) => console.log(error.code, error.message))`,
];

/** Runs the install step with a node-gyp that only says that it was called. */
function install({ project, root, node }, status, env) {
  writeFileSync(join(project, 'node-gyp'), `#!/bin/sh\necho "node-gyp $1"; exit ${status}\n`, {
    mode: 0o755,
  });
  return node([join(root, 'scripts/install/main.js')], { PATH: project, ...env });
}

test('an ordinary install opens its prebuild, and no other package', () => {
  const { prebuild, node } = installed();
  expect(JSON.parse(node(LOAD).stdout)).toEqual([prebuild]);
});

test('a binary that was compiled here wins over the prebuild', () => {
  const { root, prebuild, node } = installed();
  const compiled = join(root, 'build/Release/certpath.node');
  cpSync(prebuild, compiled);
  expect(JSON.parse(node(LOAD).stdout)[0]).toBe(compiled);
});

test('a package under another name finds its prebuild', () => {
  const { project, root, prebuild, node } = installed();
  const alias = join(project, 'node_modules/other');
  renameSync(root, alias);
  const [file] = JSON.parse(node([LOAD[0], LOAD[1].replace('certpath', 'other')]).stdout);
  expect(file).toBe(prebuild.replace(root, alias));
});

test('a linked package finds its prebuild', () => {
  const { project, root, prebuild, node } = installed();
  const linked = join(project, 'linked');
  renameSync(root, linked);
  symlinkSync(linked, root);
  expect(JSON.parse(node(LOAD).stdout)[0]).toBe(prebuild.replace(root, linked));
  expect(JSON.parse(node(['--preserve-symlinks', ...LOAD]).stdout)[0]).toBe(prebuild.replace(root, linked));
});

test.each([
  ['esm', 'out/app.mjs'],
  ['cjs', 'out/app.cjs'],
])('inside a bundle (%s), the import fails at once and says what to do', (format, file) => {
  const { project, node } = installed();
  const entryPoints = [writeFile(project, 'app.mjs', "import 'certpath';")];
  const outfile = join(project, file);
  buildSync({ entryPoints, outfile, format, bundle: true, platform: 'node', logLevel: 'error' });
  expect(node([outfile])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/Error: certpath cannot run from inside a bundle\. Mark it as external/),
  });
});

test('with no binary, the import says what to install, and the install step compiles', () => {
  const place = installed();
  rmSync(place.prebuild);
  mkdirSync(join(place.root, 'build'));
  expect(place.node(LOAD).stdout).toMatch(
    /^ADDON_UNAVAILABLE .*no prebuilt binary.*C\+\+17.*"npm rebuild certpath"/,
  );
  expect(install(place, 0)).toMatchObject({ status: 0, stdout: 'node-gyp rebuild\n' });
  expect(install(place, 1)).toMatchObject({ status: 1, stderr: expect.stringContaining(whatToInstall()) });
});

test('a prebuild that cannot load says why, and the install step compiles', () => {
  const place = installed();
  writeFileSync(place.prebuild, 'no binary '.repeat(100));
  const why = `cannot load ${place.prebuild}: invalid ELF header.`;
  expect(place.node(LOAD).stdout).toContain(why);
  expect(install(place, 0)).toMatchObject({
    stdout: 'node-gyp rebuild\n',
    stderr: expect.stringContaining(why),
  });
});

test('a prebuild that loads is kept, whatever CERTPATH_LIBCRYPTO says, unless a build is asked for', () => {
  const place = installed();
  expect(install(place, 1, { CERTPATH_LIBCRYPTO: '/no/such/file' })).toMatchObject({ status: 0, stdout: '' });
  expect(install(place, 0, { npm_config_build_from_source: 'true' }).stdout).toBe('node-gyp rebuild\n');
});

test("another package's binary beside Node is neither loaded nor kept", () => {
  const place = installed();
  const foreign = place.prebuild.replace(place.root, place.project).replace(/certpath(?=[.\w]+$)/, 'other');
  cpSync(place.prebuild, foreign);
  rmSync(place.prebuild);
  // node-gyp-build's last resort is the prebuilds/ in Node's own folder.
  const moved = `process.execPath = ${JSON.stringify(join(place.project, 'node'))};`;
  symlinkSync(process.execPath, join(place.project, 'node'));
  const env = { NODE_OPTIONS: `--require ${writeFile(place.project, 'moved.cjs', moved)}` };
  expect(place.node(LOAD, env).stdout).toMatch(/^ADDON_UNAVAILABLE .*no prebuilt binary/);
  expect(install(place, 0, env).stdout).toBe('node-gyp rebuild\n');
});

test.each([
  [{ npm_config_arch: 'mips' }, `${process.platform}-mips`],
  [{ npm_config_platform: 'aix' }, `aix-${process.arch}`],
])('an install with %j keeps that prebuild, which a binary from here would hide', (env, folder) => {
  const place = installed();
  expect(install(place, 0, env).stdout).toBe('node-gyp rebuild\n');
  writeFile(place.root, `prebuilds/${folder}/certpath.node`, 'for another machine');
  expect(install(place, 1, env)).toMatchObject({ status: 0, stdout: '' });
});

test.each([
  ['certpath', true],
  ['other,certpath', true],
  ['other', false],
  ['false', false],
])('with --build-from-source=%s, compiling is %s', (value, compiles) => {
  const { stdout } = install(installed(), 0, { npm_config_build_from_source: value });
  expect(stdout).toBe(compiles ? 'node-gyp rebuild\n' : '');
});

test.each([
  ['linux', 'ID=ubuntu\nID_LIKE=debian', 'apt-get install'],
  ['linux', 'ID=alpine', 'apk add'],
  ['linux', 'ID="rocky"\nID_LIKE="rhel centos fedora"', 'dnf install'],
  ['darwin', '', 'xcode-select'],
  ['win32', '', 'Visual Studio Build Tools'],
  ['freebsd', '', 'C++17 compiler'],
])('the advice for %s %j has %s', (platform, osRelease, words) => {
  expect(whatToInstall(platform, osRelease)).toContain(words);
});
