// A stamp lies beside each binary, and ties its bytes to the sources and settings that made it.
// It depends on no time, path or line ending, so it holds for a binary from another machine.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { binaryOf } from './targets.js';

export const SOURCES = ['native', 'binding.gyp'];

const sha256 = (data) => createHash('sha256').update(data).digest('hex');

function filesIn(root, path) {
  if (!statSync(join(root, path)).isDirectory()) return [path];
  return readdirSync(join(root, path))
    .filter((name) => !name.startsWith('.'))
    .sort()
    .flatMap((name) => filesIn(root, `${path}/${name}`));
}

/**
 * @param {string} root
 * @param {import('./targets.js').Target} target
 */
export function sourceHash(root, target) {
  const read = (path) => readFileSync(join(root, path), 'latin1').replaceAll('\r\n', '\n');
  const files = [...SOURCES, ...target.recipe.map((path) => `scripts/prebuild/${path}`)]
    .flatMap((path) => filesIn(root, path))
    .map((path) => [path, sha256(read(path))]);
  const addonApi = JSON.parse(read('node_modules/node-addon-api/package.json')).version;
  return sha256(JSON.stringify([target.name, addonApi, files]));
}

function stampText(root, target, sources) {
  return `sources ${sources}\nbinary ${sha256(readFileSync(join(root, binaryOf(target))))}\n`;
}

/**
 * @param {string} root
 * @param {import('./targets.js').Target} target
 * @param {string} sources the hash from before the build, since a file may be saved while it runs
 */
export function writeStamp(root, target, sources) {
  writeFileSync(join(root, `${binaryOf(target)}.stamp`), stampText(root, target, sources));
}

/**
 * @param {string} root
 * @param {import('./targets.js').Target} target
 * @returns {'absent' | 'stale' | 'current'}
 */
export function stateOf(root, target) {
  const binary = join(root, binaryOf(target));
  if (!existsSync(binary)) return 'absent';
  const stamp = existsSync(`${binary}.stamp`) && readFileSync(`${binary}.stamp`, 'utf8');
  return stamp === stampText(root, target, sourceHash(root, target)) ? 'current' : 'stale';
}
