import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { libcrypto } from 'certpath';
import { describe, expect, test } from 'vitest';
import { leaf, openssl, root, scratchFolder, writeFile } from '../pki/index.js';
import { ERROR_CODES, scenariosFor } from '../scenarios/index.js';
import { reportOf, runProgram } from './program.js';
import { WORK } from './programs/busy.js';

function fifo(name) {
  const path = join(scratchFolder(), name);
  execFileSync('mkfifo', [path]);
  return path;
}

test("verification and loading finish while all of libuv's threads are blocked", () => {
  const report = reportOf('blocked-libuv', { args: [fifo('pipe')], env: { UV_THREADPOOL_SIZE: '1' } });
  expect(report).toEqual({ accepted: [true, true, true], libuvRan: false });
});

test('the event loop, files and DNS work while all verifying threads are blocked', () => {
  const anchor = root();
  const hash = openssl(['x509', '-noout', '-hash'], { input: anchor.pem }).stdout.trim();
  const report = reportOf('blocked-verifier', {
    args: [fifo(`${hash}.0`), writeFile(scratchFolder(), 'root.pem', anchor), leaf(anchor).pem],
    env: { UV_THREADPOOL_SIZE: '1', CERTPATH_THREADS: '1' },
  });
  expect(report).toEqual({ finishedEarly: 0, address: '127.0.0.1', accepted: 8 });
});

test.each(['0', 'many'])('CERTPATH_THREADS=%s is refused by name', (CERTPATH_THREADS) => {
  const { status, stderr } = runProgram('lifetime', { env: { CERTPATH_THREADS } });
  expect(status).toBe(1);
  expect(stderr).toContain(`CERTPATH_THREADS is "${CERTPATH_THREADS}"`);
});

test('the process lives for as long as a call is pending, and then ends by itself', () => {
  expect(reportOf('lifetime')).toEqual({
    plain: true,
    callback: true,
    entries: 10_000,
    failed: 'refused',
    aborted: 'aborted',
  });
});

test('each of several workers gets its own results, and ends by itself', () => {
  expect(reportOf('in-workers')).toEqual(Array(4).fill([60, 0]));
});

test('a store may grow while threads search it', () => {
  // glibc then overwrites what is freed, so that a stale pointer does not go unnoticed.
  const env = {
    MALLOC_PERTURB_: '165',
    GLIBC_TUNABLES: 'glibc.malloc.tcache_count=0',
    CERTPATH_THREADS: '4',
  };
  expect(reportOf('growing-store', { env })).toEqual(['UNABLE_TO_GET_ISSUER_CERT_LOCALLY']);
});

describe.each(Object.keys(WORK))('in the middle of %s', (work) => {
  test('workers can be terminated, and leave no thread waiting', () => {
    const report = reportOf('terminate', { args: [work, '10'], env: { CERTPATH_THREADS: '2' } });
    expect(report).toMatchObject({ terminated: 20, ok: true });
    // Twenty workers with eight calls each would leave 160.
    expect(report.threadsGained).toBeLessThan(80);
  });

  test.each(['main thread', 'worker'])('the process can exit, with that work on the %s', (place) => {
    const { status, signal, stderr } = runProgram('exit', { args: [work, place] });
    expect({ status, signal, stderr }).toEqual({ status: 7, signal: null, stderr: '' });
  });
});

test('threads and workers that share stores, CRLs and remembered work all get the right verdict', () => {
  expect(reportOf('contention', { env: { CERTPATH_THREADS: '4' } })).toBe('done');
});

describe('the first calls on a new store, made at once, give what each gives alone', () => {
  const report = (group) => reportOf('first-calls', { args: [group, '1'], env: { CERTPATH_THREADS: '4' } });

  test.each([
    ['under a trusted CA that inhibits anyPolicy', 'policies', [0, ERROR_CODES.NO_EXPLICIT_POLICY]],
    ['among anchors that share a subject', 'namesakes', [0]],
    ['against a CRL whose entries are out of order', 'long-crl', [0, ERROR_CODES.CERT_REVOKED]],
  ])('%s', (_, group, verdicts) => {
    expect(report(group)).toEqual({ differences: [], verdicts });
  });

  test('in every scenario', () => {
    const codes = scenariosFor(libcrypto.version).map((scenario) => scenario.expect.code ?? 0);
    expect(report('scenarios')).toEqual({ differences: [], verdicts: expect.arrayContaining(codes) });
  });
});

test('a key that was just opened signs properly on several threads at once', () => {
  const env = { CERTPATH_THREADS: '4' };
  expect(reportOf('first-signatures', { env })).toEqual({ certificate: 60, crl: 60, ocsp: 60 });
});
