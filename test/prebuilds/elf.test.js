import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { faultsOf } from '../../scripts/prebuild/elf.js';
import { BASELINE as limit } from '../../scripts/prebuild/linux.js';
import { scratchFolder, writeFile } from '../pki/index.js';

function library(source, ...flags) {
  const folder = scratchFolder();
  const args = [
    '-shared',
    '-fPIC',
    '-s',
    '-Wl,-z,relro,-z,now,--no-as-needed',
    writeFile(folder, 'a.c', source),
  ];
  execFileSync('cc', [...args, ...flags, '-o', join(folder, 'a.node')]);
  return join(folder, 'a.node');
}

const calling = (name) => `void ${name}(void); void f(void) { ${name}(); }`;

test('a binary that needs only Node-API and glibc 2.28 may ship', () => {
  expect(faultsOf(library(calling('napi_get_undefined')), limit)).toEqual([]);
  expect(faultsOf(library(calling('statx')), limit)).toEqual([]);
});

test.each([
  ['a function of glibc 2.29', [calling('getcpu')], 'it needs GLIBC_2.29 (getcpu)'],
  ['a function that glibc has moved', [calling('dlopen')], 'it needs GLIBC_2.34 (dlopen)'],
  ['libstdc++', ['int a;', '-lstdc++'], 'it needs libstdc++.so.6'],
  ['another library', ['int a;', '-lresolv'], 'it needs libresolv.so.2'],
  ['an OpenSSL function', [calling('X509_verify_cert')], 'it leaves X509_verify_cert undefined'],
  ["one of Node's other functions", [calling('uv_run')], 'it leaves uv_run undefined'],
  ['lazy binding', ['int a;', '-Wl,-z,lazy'], 'it lacks full RELRO'],
  ['no RELRO', ['int a;', '-Wl,-z,norelro'], 'it lacks full RELRO'],
  ['an executable stack', ['int a;', '-Wl,-z,execstack'], 'its stack is executable'],
  ['a search path', ['int a;', '-Wl,-rpath,/opt'], 'it has a library search path'],
])('one with %s may not', (_, args, fault) => {
  expect(faultsOf(library(...args), limit)).toEqual([expect.stringContaining(fault)]);
});

test('where symbols have no versions, as on musl, OpenSSL is still told from libc', () => {
  expect(faultsOf(library(calling('getpid'), '-nostdlib'))).toEqual([]);
  expect(faultsOf(library(calling('d2i_X509'), '-nostdlib'))).toEqual([expect.stringContaining('d2i_X509')]);
});
