// Shows that the tests of the shortcuts can fail. In a scratch copy it makes one unsound edit at a
// time, and wants a test to catch each. Arguments choose the edits whose names contain one of them.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { projectRoot, run } from './run.js';

const TESTS = 'test/verify/shortcuts';
const NATIVE = 'native/verify/shortcuts';
const CACHE = 'src/verify/verdict-cache.ts';

/**
 * By the test file that is tried first. White space in the text to replace matches any white space.
 * @type {Record<string, [name: string, file: string, sound: string, unsound: string, ...more: string[]][]>}
 */
const EDITS = {
  'verdict-cache': [
    [
      'trusts the slot for the bytes',
      CACHE,
      'entry.certificates[index] !== certificates[index]',
      'entry.certificates[index]?.length !== certificates[index]?.length',
    ],
    ['trusts the slot for the options', CACHE, 'entry.key !== key', 'entry.key.length > 2 * key.length'],
    ['leaves the host name out of the key', 'src/verify/request.ts', 'parameters?.hosts,', 'undefined,'],
    ['keeps a verdict a second too long', CACHE, 'time >= entry.until', 'time > entry.until'],
    ['ignores a clock that goes back', CACHE, 'time < entry.from ||', ''],
    [
      "ignores the CRLs' dates",
      'native/verify/verifier.cc',
      'window.Avoid(crl->validity());',
      'crl->validity();',
    ],
    [
      "ignores the anchors' dates",
      'native/verify/verifier.cc',
      'if (settings_.store->Narrow(&window))',
      'if (Window unused = window; settings_.store->Narrow(&unused))',
    ],
    [
      'outlives an update',
      'src/verify/verifier.ts',
      'if (newStore) turns.trust = turn;',
      'Object.assign(this.#generation, { cache: old.cache }); if (newStore) turns.trust = turn;',
    ],
    [
      'outlives an addition to the store',
      'src/verify/generation.ts',
      'this.#revision !== this.store.revision',
      'this.#revision > this.store.revision',
    ],
    [
      'answers a call that an update overtook',
      'src/verify/verifier.ts',
      'if (generation === this.#current())',
      'if (this.#current())',
    ],
    ['shares issuers by slot alone', 'src/verify/result.ts', 'known?.[BYTES] === bytes', 'known'],
  ],
  'known-issuers': [
    [
      'leaves the signature out of the key',
      `${NATIVE}/known_issuers.h`,
      'known_.Get(bytes)',
      'known_.Get(bytes.substr(0, 300))',
      'known_.Put(*certificate->bytes(),',
      'known_.Put(certificate->bytes()->substr(0, 300),',
    ],
    ['shares address blocks', `${NATIVE}/known_issuers.h`, 'NID_sbgp_ipAddrBlock', 'NID_undef'],
  ],
  'proven-links': [
    [
      'leaves the anchor out of the key',
      `${NATIVE}/proven_links.cc`,
      'key.append(":")',
      'if (depth + 1 < chain.size()) key.append(":")',
    ],
    [
      'leaves the flags out of the key',
      `${NATIVE}/proven_links.cc`,
      'std::to_string(flags & kRelevantFlags)',
      '""',
    ],
    ['ignores its window', `${NATIVE}/proven_links.cc`, 'window && window->Contains(now)', 'window'],
    ['remembers a waived error', `${NATIVE}/proven_links.cc`, 'result == 1 && is_clean()', 'result == 1'],
    [
      'stays on under a callback',
      'native/verify/trampolines.cc',
      '!shortcuts_.links || questions_.callback',
      '!shortcuts_.links',
    ],
  ],
  'crl-signature': [
    [
      'takes any signer for a known one',
      `${NATIVE}/crl_signature.cc`,
      'std::find(signers_.begin(), signers_.end(), issuer_bytes) != signers_.end()',
      '!signers_.empty()',
    ],
    [
      'excuses every error',
      `${NATIVE}/crl_signature.cc`,
      '!= X509_V_ERR_CRL_SIGNATURE_FAILURE',
      '== X509_V_OK',
    ],
    [
      'leaves its own error behind',
      `${NATIVE}/crl_signature.cc`,
      'X509_STORE_CTX_set_error(context, error_);',
      '',
    ],
  ],
  configuration: [
    ['the lean context ignores it', `${NATIVE}/lean_context.cc`, '|| !HasPlainConfiguration()', ''],
  ],
  'lean-context': [
    [
      'keeps a certificate whose key it cannot read',
      `${NATIVE}/lean_context.cc`,
      'X509_get0_pubkey(certificate) != nullptr &&',
      '',
    ],
    [
      'ready curves take a point off the curve',
      `${NATIVE}/ready_curves.cc`,
      'theirs.set(key, point.data()) == 1',
      'theirs.set(key, point.data()) >= 0',
    ],
  ],
  'bulk-anchors': [
    [
      'drops an anchor whose name is taken',
      `${NATIVE}/bulk_anchors.cc`,
      'rest.push_back(',
      'if (!bulk) rest.push_back(',
    ],
    [
      'keeps namesakes in reverse',
      'native/verify/store.cc',
      'namesakes[i - start].get()',
      'namesakes[end - 1 - i].get()',
    ],
  ],
};

// With no package-lock.json, the copy's build leaves the shared node_modules alone.
const COPIED = [
  'binding.gyp',
  'native',
  'package.json',
  'scripts',
  'src',
  'test',
  'tsconfig.json',
  'rolldown.config.js',
  'vitest.config.js',
];

function makeCopy() {
  const folder = mkdtempSync(join(tmpdir(), 'certpath-broken-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  for (const name of COPIED) cpSync(join(projectRoot, name), join(folder, name), { recursive: true });
  symlinkSync(join(projectRoot, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return folder;
}

/** Undefined unless each text to replace stands exactly once. */
function edited(source, [sound, unsound, ...more]) {
  if (sound === undefined) return source;
  const pattern = sound.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replace(/\s+/g, '\\s+');
  const parts = source.split(new RegExp(pattern));
  return parts.length === 2 ? edited(parts.join(unsound), more) : undefined;
}

const inCopy = (copy, ...args) =>
  spawnSync(process.execPath, args, { cwd: copy, encoding: 'utf8', maxBuffer: 1 << 28 });

/** The first test that fails, if any. A run that breaks in any other way proves nothing, so it throws. */
function failingTest(copy, tests) {
  const report = join(copy, 'report.json');
  rmSync(report, { force: true });
  const { status, stderr } = inCopy(
    copy,
    'node_modules/vitest/vitest.mjs',
    'run',
    tests,
    '--bail=1',
    '--reporter=json',
    `--outputFile=${report}`,
  );
  if (status === 0) return undefined;
  const results = JSON.parse(readFileSync(report, 'utf8')).testResults.flatMap(
    (file) => file.assertionResults,
  );
  const failed = results.find((result) => result.status === 'failed');
  if (!failed) throw new Error(`The tests in ${tests} did not run.\n${stderr}`);
  return failed.fullName;
}

function attempt(copy, group, file, replacements) {
  const path = join(copy, file);
  const source = readFileSync(path, 'utf8');
  const broken = edited(source, replacements);
  if (broken === undefined) return { outcome: 'STALE', detail: `the edit no longer applies to ${file}` };
  writeFileSync(path, broken);
  try {
    const { status, stdout, stderr } = inCopy(copy, 'scripts/build.js');
    if (status !== 0) return { outcome: 'STALE', detail: `the edit does not compile:\n${stdout}${stderr}` };
    const test = failingTest(copy, `${TESTS}/${group}`) ?? failingTest(copy, TESTS);
    return test ? { outcome: 'caught', detail: test } : { outcome: 'SURVIVED', detail: 'every test passes' };
  } finally {
    writeFileSync(path, source);
  }
}

const words = process.argv.slice(2);
const chosen = Object.entries(EDITS)
  .flatMap(([group, edits]) =>
    edits.map(([name, file, ...replacements]) => ({ group, name: `${group}: ${name}`, file, replacements })),
  )
  .filter(({ name }) => words.length === 0 || words.some((word) => name.includes(word)));
if (chosen.length === 0) throw new Error(`No edit has ${words.join(' or ')} in its name.`);

const copy = makeCopy();
run(process.execPath, [join(copy, 'scripts/build.js')]);
const failsAlready = failingTest(copy, TESTS);
if (failsAlready) throw new Error(`A test fails with no edit: ${failsAlready}`);

let caught = 0;
for (const { group, name, file, replacements } of chosen) {
  const { outcome, detail } = attempt(copy, group, file, replacements);
  if (outcome === 'caught') caught++;
  console.log(`${outcome.padEnd(9)}${name}\n${' '.repeat(11)}${detail}`);
}
console.log(`${caught} of ${chosen.length} unsound edits were caught.`);
if (caught < chosen.length) process.exitCode = 1;
