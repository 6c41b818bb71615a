import { cpSync, existsSync, readFileSync, renameSync, rmSync, utimesSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { make } from '../../scripts/prebuild/make.js';
import { refresh } from '../../scripts/prebuild/refresh.js';
import { binaryOf, targetsNamed } from '../../scripts/prebuild/targets.js';
import { scratchFolder, writeFile, writeFiles } from '../pki/index.js';

vi.spyOn(console, 'error').mockImplementation(() => {});
beforeEach(() => {
  for (const name of ['CC', 'CXX']) vi.stubEnv(name, 'ccache x86_64-linux-gnu-g++');
});
afterEach(() => vi.unstubAllEnvs());

/** A small project, with a target whose compiler copies the source. */
function project() {
  const root = scratchFolder();
  writeFiles(root, {
    'native/a.cc': 'one\n',
    'binding.gyp': '{}\n',
    'package.json': '{}',
    'scripts/prebuild/recipe.js': 'flags\n',
    'node_modules/node-addon-api/package.json': '{ "version": "8.0.0" }',
  });
  const build = vi.fn((stage) => join(stage, 'native/a.cc'));
  const target = { ...targetsNamed(['darwin-arm64'])[0], recipe: ['recipe.js'], build };
  return {
    root,
    build,
    binary: join(root, binaryOf(target)),
    here: { ...target, missingToBuild: () => [] },
    elsewhere: { ...target, missingToBuild: () => ['a Mac'] },
  };
}

const CHANGES = {
  'a changed source': ({ root }) => {
    utimesSync(writeFile(root, 'native/a.cc', 'two\n'), 0, 0);
  },
  'a new header': ({ root }) => writeFile(root, 'native/deep/b.h', ''),
  'a changed binding.gyp': ({ root }) => writeFile(root, 'binding.gyp', '{ }'),
  'changed settings': ({ root }) => writeFile(root, 'scripts/prebuild/recipe.js', 'other flags'),
  'another node-addon-api': ({ root }) =>
    writeFile(root, 'node_modules/node-addon-api/package.json', '{ "version": "8.0.1" }'),
  'a replaced binary': ({ root, here }) => writeFile(root, binaryOf(here), 'old'),
  'a lost stamp': ({ binary }) => rmSync(`${binary}.stamp`),
};

test.each(Object.entries(CHANGES))(
  'after %s, the pack stops unless it can build again',
  async (_, change) => {
    const made = project();
    const { root, here, elsewhere, binary, build } = made;
    await refresh(root, [here]);
    change(made);
    await expect(refresh(root, [elsewhere])).rejects.toThrow(/darwin-arm64\/certpath.node .* needs a Mac/);
    await refresh(root, [here]);
    expect(build).toHaveBeenCalledTimes(2);
    expect(readFileSync(binary)).toEqual(readFileSync(join(root, 'native/a.cc')));
  },
);

test('a binary from another machine is kept, whatever its age and the line endings there', async () => {
  const [theirs, ours] = [project(), project()];
  writeFile(theirs.root, 'native/a.cc', 'one\r\n');
  await refresh(theirs.root, [theirs.here]);
  cpSync(join(theirs.root, 'prebuilds'), join(ours.root, 'prebuilds'), { recursive: true });
  utimesSync(ours.binary, 0, 0);
  await refresh(ours.root, [ours.elsewhere]);
  await refresh(ours.root, [ours.here]);
  expect(readFileSync(ours.binary, 'utf8')).toBe('one\r\n');
  expect(ours.build).not.toHaveBeenCalled();
});

test('a source that is saved during the build leaves the binary stale', async () => {
  const { root, here, elsewhere, build } = project();
  build.mockImplementationOnce(() => writeFile(root, 'native/a.cc', 'two\n'));
  await make(root, here);
  await expect(refresh(root, [elsewhere])).rejects.toThrow('has no stamp that matches');
});

test('a target with no toolchain is left out of the pack, and is an error when it is named', async () => {
  const { root, elsewhere, binary } = project();
  await refresh(root, [elsewhere]);
  expect(existsSync(binary)).toBe(false);
  await expect(make(root, elsewhere)).rejects.toThrow('Building darwin-arm64 needs a Mac.');
});

test('a file that belongs to no target stops the pack', async () => {
  const { root, here, binary } = project();
  await refresh(root, [here]);
  renameSync(binary, binary.replace('certpath.node', 'old.node'));
  await expect(refresh(root, [here])).rejects.toThrow('prebuilds/darwin-arm64/old.node belongs to no target');
});

test.each([
  ['CXX', 'g++ -march=native'],
  ['CXX_target', 'clang++'],
  ['GYP_DEFINES', 'asan=1'],
  ['npm_config_debug', 'true'],
])('%s=%s, which no stamp covers, stops the build', async (name, value) => {
  const { root, here, binary } = project();
  vi.stubEnv(name, value);
  await expect(make(root, here)).rejects.toThrow(`${name} would change the binary`);
  expect(existsSync(binary)).toBe(false);
});

test('a binary that holds its build path is refused', async () => {
  const { root, here, binary, build } = project();
  build.mockImplementation((stage) => writeFile(stage, 'out', `\0${stage}/native/a.cc\0`));
  await expect(make(root, here)).rejects.toThrow('holds the path');
  expect(existsSync(binary)).toBe(false);
});

test("node-gyp-build takes each Linux binary only for that binary's libc", () => {
  const { parseTags } = createRequire(import.meta.url)('node-gyp-build/node-gyp-build.js');
  const linux = targetsNamed(['linux-x64', 'linux-arm64', 'linux-x64-musl', 'linux-arm64-musl']);
  const tags = linux.map((target) => parseTags(basename(binaryOf(target))).libc);
  expect(tags).toEqual(['glibc', 'glibc', 'musl', 'musl']);
});
