import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { excessOf, faultsOf } from '../../scripts/prebuild/elf.js';
import { BASELINE } from '../../scripts/prebuild/glibc/baseline.js';
import { oldGlibcInputs } from '../../scripts/prebuild/glibc/link.js';
import { scratchFolder, writeFile } from '../pki/index.js';

const limit = BASELINE[process.arch];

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
  [
    'a newer libstdc++',
    [calling('_ZNSt6thread6_StateD2Ev'), '-lstdc++'],
    'it needs GLIBCXX_3.4.22 (_ZNSt6thread6_StateD2Ev)',
  ],
  ['a newer C++ ABI', [calling('__cxa_init_primary_exception'), '-lstdc++'], 'it needs CXXABI_1.3.11'],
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

test('the backports start a thread, wake it and time a wait, within the baseline', () => {
  const folder = scratchFolder();
  const inputs = oldGlibcInputs(folder, process.arch, ['g++']);
  writeFile(
    folder,
    'run.cc',
    `#include <condition_variable>
    #include <thread>
    extern "C" int Run() {
      using namespace std::chrono;
      std::mutex mutex;
      std::condition_variable changed;
      bool done = false;
      std::unique_lock lock(mutex);
      std::thread thread([&] { std::lock_guard own(mutex); done = true; changed.notify_one(); });
      changed.wait(lock, [&] { return done; });
      thread.join();
      return changed.wait_for(lock, milliseconds(20)) == std::cv_status::timeout ? 0 : 1;
    }`,
  );
  writeFile(folder, 'exports.map', '{ global: Run; local: *; };');
  writeFile(folder, 'main.c', 'int Run(void); int main(void) { return Run(); }');
  const run = (program, ...args) => execFileSync(program, args, { cwd: folder, timeout: 60_000 });
  run(
    'g++',
    '-shared',
    '-fPIC',
    '-O2',
    '-fno-rtti',
    '-Wl,--version-script,exports.map',
    ...inputs,
    'run.cc',
    '-o',
    'run.so',
  );
  expect(excessOf(join(folder, 'run.so'), limit)).toEqual([]);
  run('cc', 'main.c', './run.so', '-o', 'main');
  run('./main');
});
