import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { opensslVersion, scratchFolder, writeFile } from '../pki/index.js';
import { reportOf, runProgram } from './program.js';

const load = (setting, env, cwd) => reportOf('load', { env: { CERTPATH_LIBCRYPTO: setting, ...env }, cwd });
const verdicts = ['ok', 'CERT_SIGNATURE_FAILURE'];
const system = load('system');
const nodes = {
  source: 'node',
  version: process.versions.openssl,
  path: process.execPath,
  shortcuts: 'on',
  verdicts,
};

const refusal = (text) => ({
  name: 'UnsupportedError',
  code: 'LIBCRYPTO_UNAVAILABLE',
  message: expect.stringContaining(text),
});

function compiled(source) {
  const folder = scratchFolder();
  const library = join(folder, 'libcrypto.so.3');
  execFileSync('cc', ['-shared', '-fPIC', '-o', library, writeFile(folder, 'fake.c', source)]);
  return { folder, library };
}

describe('CERTPATH_LIBCRYPTO', () => {
  test("system is the openssl command's library, whatever Node carries", () => {
    const path = expect.stringMatching(/^\/(usr\/)?lib.*\/libcrypto\.so\.3$/);
    expect(system).toEqual({ source: 'system', version: opensslVersion(), path, shortcuts: 'on', verdicts });
  });

  test.each([undefined, ''])("%j means the system's", (setting) => {
    expect(load(setting)).toEqual(system);
  });

  test("node is Node's own", () => {
    expect(load('node')).toEqual(nodes);
  });

  test('an absolute path is that file', () => {
    const path = join(scratchFolder(), 'copy.so');
    copyFileSync(system.path, path);
    expect(load(path)).toEqual({ ...system, source: 'path', path });
  });

  test.each(['libcrypto.so.3', './libcrypto.so.3', 'System', 'none'])('%s is refused by name', (setting) => {
    const folder = scratchFolder();
    copyFileSync(system.path, join(folder, 'libcrypto.so.3'));
    expect(load(setting, {}, folder)).toEqual(
      refusal(`"${setting}". It must be system, node, or an absolute`),
    );
  });

  test('a file that is missing, or no library, is refused by name', () => {
    const junk = writeFile(scratchFolder(), 'junk.so', 'This is no library.');
    for (const path of [junk, `${junk}.missing`]) expect(load(path)).toEqual(refusal(`Cannot use ${path}:`));
  });

  const version = (text) => `const char* OpenSSL_version(int type) { return "${text}"; }`;
  const major = (number) => `unsigned OPENSSL_version_major(void) { return ${number}; }`;
  test.each([
    ['another library', 'int unrelated;', "it is not OpenSSL's libcrypto"],
    ['OpenSSL 1.1', version('OpenSSL 1.1.1w'), 'OpenSSL 1.1.1w is not supported'],
    ['OpenSSL 5', version('OpenSSL 5.0.0') + major(5), 'OpenSSL 5.0.0 is not supported'],
    ['an OpenSSL 4 that lacks a function', version('OpenSSL 4.0.0') + major(4), 'it has no '],
    ['an OpenSSL 3 that lacks a function', version('OpenSSL 3.0.0') + major(3), 'it has no '],
  ])('%s is refused', (_, source, reason) => {
    expect(load(compiled(source).library)).toEqual(refusal(reason));
  });
});

describe('isolation', () => {
  test('a libcrypto.so.3 in the working directory or LD_LIBRARY_PATH is not opened', () => {
    const { folder, library } = compiled(
      '#include <stdio.h>\n__attribute__((constructor)) static void Mark(void) { fopen("opened", "w"); }',
    );
    for (const LD_LIBRARY_PATH of [undefined, folder, ':']) {
      expect(load(undefined, { LD_LIBRARY_PATH }, folder)).toEqual(system);
    }
    expect(existsSync(join(folder, 'opened'))).toBe(false);
    load(library, {}, folder);
    expect(existsSync(join(folder, 'opened'))).toBe(true);
  });

  test("none of the system library's references is bound to Node", () => {
    const folder = scratchFolder();
    load('system', { LD_DEBUG: 'bindings', LD_DEBUG_OUTPUT: join(folder, 'log') });
    const log = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
    const bindings = [...log.join().matchAll(/binding file \S+libcrypto\.so\.3 \S+ to (\S+) .* `(\w+)'/g)];
    expect(bindings.length).toBeGreaterThan(50);
    expect(bindings.filter(([, to]) => !/\.so\b/.test(to)).map(([, , symbol]) => symbol)).toEqual([]);
  });

  // A library that was linked with -Bsymbolic calls its own functions however it is opened.
  const bindsItself = !/ X509_STORE_CTX_init\b/.test(
    execFileSync('readelf', ['-rW', system.path], { encoding: 'utf8', maxBuffer: 2 ** 28 }),
  );

  test("a system library that was opened first, with no isolation, gives way to Node's", () => {
    expect(load(undefined, { LD_PRELOAD: system.path })).toEqual(bindsItself ? system : nodes);
  });

  test('that is said once, with the reason, unless Node was asked for', () => {
    const warnings = (CERTPATH_LIBCRYPTO) =>
      runProgram('load', { env: { CERTPATH_LIBCRYPTO, LD_PRELOAD: system.path } }).stderr.match(
        /CertpathWarning.*/g,
      ) ?? [];
    expect(warnings('')).toEqual(
      bindsItself ? [] : [expect.stringMatching(/libcrypto\.so\.3 .*inner calls.*Node's own/)],
    );
    expect(warnings('node')).toEqual([]);
  });

  test('such a library is refused when it is asked for', () => {
    const mixed = refusal("its inner calls resolve to Node's OpenSSL");
    expect(load('system', { LD_PRELOAD: system.path })).toEqual(bindsItself ? system : mixed);
    expect(load(system.path, { LD_PRELOAD: system.path })).toEqual(
      bindsItself ? { ...system, source: 'path' } : mixed,
    );
  });
});

test('anchors that share a subject keep their order where qsort is not stable', () => {
  // An insertion sort that also moves an item past its equals.
  const { library } = compiled(`#include <stddef.h>
    void qsort(char* base, size_t count, size_t size, int (*compare)(const void*, const void*)) {
      for (size_t i = 1; i < count; i++)
        for (char* at = base + i * size; at > base && compare(at - size, at) >= 0; at -= size)
          for (size_t k = 0; k < size; k++) { char byte = at[k]; at[k] = (at - size)[k]; (at - size)[k] = byte; }
    }`);
  // An isolated library would not see the replacement.
  const env = { CERTPATH_LIBCRYPTO: 'node', LD_PRELOAD: library };
  expect(reportOf('namesake-order', { env })).toEqual(Array(5).fill('01'));
});

// Node reads the same file, but only its nodejs_conf section.
describe('OPENSSL_CONF', () => {
  const configured = (text) =>
    load('system', {
      OPENSSL_CONF: writeFile(scratchFolder(), 'openssl.cnf', `openssl_conf = init\n${text}`),
    });

  test.each([
    ['a missing section', '[init]\nalg_section = absent\n'],
    ['a misspelt setting', '[init]\nalg_section = algorithms\n[algorithms]\ndefault_propertys = fips=yes\n'],
    ['an error that it asks to have reported', 'config_diagnostics = 1\n[init]\nalg_section = absent\n'],
  ])('a file with %s is refused', (_, text) => {
    expect(configured(text)).toEqual(refusal('Check OPENSSL_CONF'));
  });

  test('a file that does not exist is no error, as for the openssl command', () => {
    expect(load('system', { OPENSSL_CONF: join(scratchFolder(), 'absent.cnf') })).toEqual(system);
  });

  test('a restriction of the algorithms is obeyed', () => {
    const report = configured(
      '[init]\nalg_section = algorithms\n[algorithms]\ndefault_properties = fips=yes\n',
    );
    expect(report.verdicts).toHaveLength(2);
    expect(report.verdicts).not.toContain('ok');
  });

  test('a provider in a file of its own loads', () => {
    const text = '[init]\nproviders = list\n[list]\ndefault = on\nlegacy = on\n[on]\nactivate = 1\n';
    expect(configured(text)).toEqual({
      ...system,
      shortcuts: 'partial',
      shortcutsNote: expect.stringContaining('providers'),
    });
  });
});
