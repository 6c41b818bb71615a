// Builds a macOS target, and checks what can be checked without a Mac.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { otherNode } from '../other-node.js';
import { faultsOf, MachO } from './mach-o.js';
import { compile, cpuOf } from './zig.js';

/**
 * @param {import('./targets.js').Target} target
 * @param {string} stage
 * @returns {string} the path of the binary
 */
export function buildDarwin({ name, arch }, stage) {
  const flags = ['-shared', '-undefined', 'dynamic_lookup', '-Wl,-install_name,certpath.node'];
  compile(stage, `${cpuOf(arch)}-macos.11.0`, [...flags, 'native/unity.cc', '-o', 'certpath.node']);
  const binary = join(stage, 'certpath.node');
  const faults = faultsOf(new MachO(readFileSync(binary)), arch);
  if (faults.length === 0) return binary;
  throw new Error(`The ${name} binary may not ship:\n  ${faults.join('\n  ')}`);
}

/**
 * The functions that the addon imports or binds, and that the official build of that Node does not export.
 * @param {string} binary
 * @param {string} arch
 * @param {number} major
 * @returns {string[]}
 */
export function missingFromNode(binary, arch, major) {
  const node = new MachO(readFileSync(otherNode(major, arch === 'x64' ? 'darwin-x64' : 'bin-darwin-arm64')));
  const [required] = readFileSync(new URL('../../native/libcrypto/symbols.h', import.meta.url), 'utf8').split(
    'CERTPATH_OPTIONAL',
  );
  const wanted = [...new MachO(readFileSync(binary)).importsFromHost, ...required.match(/(?<=^ +X\()\w+/gm)];
  return wanted.filter((name) => !node.exports(name));
}
