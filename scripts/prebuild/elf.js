// Checks a Linux binary with readelf, which reads those of any architecture.
import { execFileSync } from 'node:child_process';

/** @typedef {{ libraries: string[], versions: string[] }} Needs Versions are such as `GLIBC_2.28`. */

const readelf = (option, file) =>
  execFileSync('readelf', ['--wide', option, file], {
    encoding: 'utf8',
    env: { ...process.env, LC_ALL: 'C' },
    maxBuffer: 1 << 28,
  });

const captures = (text, pattern) => [...text.matchAll(pattern)].map((match) => match[1]);
const importsOf = (file) => captures(readelf('--dyn-syms', file), / UND (\S+)/g);

/**
 * @param {string} file
 * @returns {Needs}
 */
export function needsOf(file) {
  return {
    libraries: captures(readelf('--dynamic', file), /\(NEEDED\).*\[(.+)\]/g),
    versions: [...new Set(captures(readelf('--version-info', file), /Name: (\S+) +Flags/g))],
  };
}

/** A version with no number, such as GLIBC_PRIVATE, is covered only by itself. */
function covers(limit, version) {
  const family = (name) => name.replace(/_[\d.]+$/, '');
  return family(limit) === family(version) && version.localeCompare(limit, 'en', { numeric: true }) <= 0;
}

/**
 * What a binary asks of a system beyond a limit.
 * @param {string} file
 * @param {Needs} limit
 * @returns {string[]}
 */
export function excessOf(file, limit) {
  const { libraries, versions } = needsOf(file);
  const imports = importsOf(file);
  const users = (version) =>
    imports.filter((name) => name.endsWith(`@${version}`)).map((name) => name.split('@')[0]);
  return [
    ...libraries.filter((name) => !limit.libraries.includes(name)).map((name) => `it needs ${name}`),
    ...versions
      .filter((version) => !limit.versions.some((each) => covers(each, version)))
      .map((version) => `it needs ${version} (${users(version).join(', ')})`),
  ];
}

// No name in the C or C++ runtime or in Node-API begins with a capital, or as d2i_ does.
const OPENSSL_NAME = /^([A-Z]|[a-z]2[a-z]_)/;
const UNVERSIONED_NAME = /^(napi_|node_api_|_ITM_|__gmon_start__$)/;

/**
 * Why a binary may not ship.
 * @param {string} file
 * @param {Needs} [limit] for glibc, whose symbols have versions
 * @returns {string[]}
 */
export function faultsOf(file, limit) {
  const segments = readelf('--segments', file);
  const dynamic = readelf('--dynamic', file);
  const isStray = (name) =>
    OPENSSL_NAME.test(name) || (limit && !name.includes('@') && !UNVERSIONED_NAME.test(name));
  return [
    ...(limit ? excessOf(file, limit) : []),
    ...importsOf(file)
      .filter(isStray)
      .map((name) => `it leaves ${name} undefined, for Node to supply`),
    !(segments.includes('GNU_RELRO') && dynamic.includes('BIND_NOW')) && 'it lacks full RELRO',
    !/GNU_STACK.* RW +(0x)?\w+$/m.test(segments) && 'its stack is executable',
    /\(R(UN)?PATH\)/.test(dynamic) && 'it has a library search path',
    /\.symtab|\.debug_/.test(readelf('--sections', file)) && 'it is not stripped',
  ].filter(Boolean);
}
