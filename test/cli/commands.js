import { libcrypto } from 'certpath';
import { expect } from 'vitest';
import { dispatch } from '../../dist/cli/dispatch.js';
import { comparable, runCertpath, runOpenssl } from '../../scripts/conformance/commands.js';
import { opensslVersion } from '../pki/index.js';
import { isAtLeast } from '../scenarios/versions.js';

export { CERTPATH, comparable, runCertpath, runOpenssl } from '../../scripts/conformance/commands.js';

/** From OpenSSL 3.2, names are printed without spaces around "=". */
export const hasNewNames = (version) => isAtLeast(version, '3.2');
export const sameLibrary = libcrypto.version === opensslVersion();

/** The default of the loaded library, said aloud for an openssl command that has another. */
const NAMES_AS_OURS =
  hasNewNames(libcrypto.version) === hasNewNames(opensslVersion())
    ? []
    : ['-nameopt', hasNewNames(libcrypto.version) ? 'utf8' : 'oneline'];

/** Like `runCertpath`, without the cost of a process. Not for standard input, the environment or providers. */
export async function runInProcess(args, { isTTY = false } = {}) {
  const output = { stdout: '', stderr: '' };
  const stream = (name) => ({
    isTTY,
    write(data) {
      output[name] += Buffer.from(data).toString('latin1');
    },
  });
  const status = await dispatch(args, { stdout: stream('stdout'), stderr: stream('stderr') });
  return { status, ...output };
}

/** Releases word some errors differently, and only some keep the policy tree after error 43. */
function acrossReleases(result) {
  if (sameLibrary) return result;
  const stderr = result.stderr
    .replace(/(depth lookup): .*/g, '$1')
    .replace(/(error 43 .*\n.*\nAuthority Policies:).*\n( .*\n)*/g, '$1\n');
  return { ...result, stderr };
}

/** Asserts that both commands give `status` and the same output. With `options`, ours is really spawned. */
export async function expectSame(args, status, options) {
  const names = args.some((word) => word.includes('-nameopt')) ? [] : NAMES_AS_OURS;
  const [theirs, ours] = await Promise.all([
    runOpenssl(['verify', ...names, ...args], options),
    options ? runCertpath(['verify', ...args], options) : runInProcess(['verify', ...args]),
  ]);
  expect(theirs.status, theirs.stderr).toBe(status);
  expect(acrossReleases(comparable(ours)), ours.stderr).toEqual(acrossReleases(comparable(theirs)));
  return ours;
}
