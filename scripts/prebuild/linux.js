// Builds a Linux target, and checks the result.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { faultsOf } from './elf.js';
import { prebuildify } from './gyp.js';
import { cpuOf, ZIG_ENV, zig } from './zig.js';

/** No more than the official builds of Node 20 to 26 ask of a system. `npm run test:matrix` checks that. */
export const BASELINE = {
  libraries: [
    'libc.so.6',
    'libdl.so.2',
    'libm.so.6',
    'libpthread.so.0',
    'ld-linux-x86-64.so.2',
    'ld-linux-aarch64.so.1',
  ],
  versions: ['GLIBC_2.28'],
};

// Otherwise the addon's C++ runtime and Node's could stand in for each other.
const EXPORTS = '{ global: napi_register_module_v*; node_api_module_get_api_version_v*; local: *; };\n';

/**
 * @param {import('./targets.js').Target} target
 * @param {string} stage
 * @returns {string} the path of the binary
 */
export function buildLinux(target, stage) {
  const isGlibc = target.libc === 'glibc';
  writeFileSync(join(stage, 'exports.map'), EXPORTS);
  const binary = prebuildify(target, stage, {
    ...ZIG_ENV,
    CXX: `${zig()} c++ -target ${cpuOf(target.arch)}-linux-${isGlibc ? 'gnu.2.28' : 'musl'} -s`,
    // -s has stripped it, and the host's strip may not know this processor.
    PREBUILD_STRIP_BIN: 'true',
    // The linker runs in build/.
    LDFLAGS: '-Wl,-z,relro,-z,now,-z,noexecstack,--version-script,../exports.map',
  });
  const faults = faultsOf(binary, isGlibc ? BASELINE : undefined);
  if (faults.length === 0) return binary;
  throw new Error(`The ${target.name} binary may not ship:\n  ${faults.join('\n  ')}`);
}
