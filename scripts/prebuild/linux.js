// Builds a Linux target, natively or with Debian's cross compiler, and checks the result.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { faultsOf } from './elf.js';
import { BASELINE } from './glibc/baseline.js';
import { oldGlibcInputs } from './glibc/link.js';
import { prebuildify } from './gyp.js';
import { launcher } from './host.js';

export const TRIPLETS = { x64: 'x86_64-linux-gnu', arm64: 'aarch64-linux-gnu' };

// Otherwise another library's instances of the standard templates could stand in for the addon's.
const EXPORTS = '{ global: napi_register_module_v*; node_api_module_get_api_version_v*; local: *; };\n';

/**
 * @param {string} arch
 * @returns {{ compiler: string[], strip: string }}
 */
export function toolchain(arch) {
  if (arch === process.arch)
    return { compiler: (process.env.CXX || 'g++').trim().split(/\s+/), strip: 'strip' };
  return { compiler: [...launcher(), `${TRIPLETS[arch]}-g++`], strip: `${TRIPLETS[arch]}-strip` };
}

/**
 * @param {import('./targets.js').Target} target
 * @param {string} stage
 * @returns {string} the path of the binary
 */
export function buildLinux(target, stage) {
  const { compiler, strip } = toolchain(target.arch);
  const limit = target.libc === 'glibc' ? BASELINE[target.arch] : undefined;
  const folder = join(stage, 'link');
  mkdirSync(folder);
  writeFileSync(join(folder, 'exports.map'), EXPORTS);
  const inputs = limit ? oldGlibcInputs(folder, target.arch, compiler) : [];
  const binary = prebuildify(target, stage, {
    CXX: compiler.join(' '),
    PREBUILD_STRIP_BIN: strip,
    // The linker runs in build/.
    LDFLAGS: [
      '-Wl,-z,relro,-z,now,-z,noexecstack,--version-script,../link/exports.map',
      '-Wl,--push-state,--no-as-needed',
      ...inputs.map((name) => `../link/${name}`),
      '-Wl,--pop-state',
    ].join(' '),
  });
  const faults = faultsOf(binary, limit);
  if (faults.length === 0) return binary;
  const advice = limit ? "\nscripts/prebuild/glibc/ has the remedies for Debian 12's toolchain." : '';
  throw new Error(`The ${target.name} binary may not ship:\n  ${faults.join('\n  ')}${advice}`);
}
