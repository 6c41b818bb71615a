// Builds the Windows binary with MinGW. node-gyp makes Windows binaries only with Visual Studio.
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { nodePrefix } from '../run.js';
import { absent, launcher } from './host.js';
import { bindingsFor } from './windows-node-api.js';

const COMPILER = 'x86_64-w64-mingw32-g++-posix';
const NM = 'x86_64-w64-mingw32-nm';
const OBJDUMP = 'x86_64-w64-mingw32-objdump';
const SYSTEM_DLLS = ['kernel32.dll', 'msvcrt.dll'];

const headers = () => process.env.npm_config_nodedir || nodePrefix();

export const missingForMingw = () => [
  ...absent(COMPILER, NM, OBJDUMP),
  ...(headers() ? [] : ["Node's headers"]),
];

/** @param {string[]} defines */
function compilerFlags(defines) {
  // Node's OpenSSL headers choose by _M_X64, which MinGW defines too late. They would describe 32-bit Linux.
  const windows = ['_M_X64=100', '_WIN32_WINNT=0x0A00', 'NOMINMAX', 'WIN32_LEAN_AND_MEAN'];
  return [
    ...['-std=gnu++17', '-O2', '-Wall', '-Wextra', '-Inative'],
    ...['-isystem', join(headers(), 'include/node'), '-isystem', 'node_modules/node-addon-api'],
    ...[...defines, ...windows, 'BUILDING_NODE_EXTENSION'].map((define) => `-D${define}`),
  ];
}

/** @param {string} headersText what `objdump -p` printed */
function refuseOtherDlls(headersText) {
  const needed = Array.from(headersText.matchAll(/DLL Name: (\S+)/g), ([, name]) => name.toLowerCase());
  if (needed.sort().join() === SYSTEM_DLLS.join()) return;
  throw new Error(
    `The Windows binary needs ${needed.join(', ')}. It may need only ${SYSTEM_DLLS.join(', ')}.`,
  );
}

/**
 * @param {string} stage a folder with a copy of the sources
 * @returns {Promise<string>} the path of the stripped binary
 */
export async function buildWithMingw(stage) {
  const tool = async (command, ...args) => {
    const { stdout, stderr } = await promisify(execFile)(command, args, { cwd: stage, maxBuffer: 1 << 28 });
    process.stderr.write(stderr);
    return stdout;
  };
  const { defines, sources } = JSON.parse(readFileSync(join(stage, 'native/sources.gypi'), 'utf8'));
  const flags = compilerFlags(defines);
  const compile = (source) => tool(...launcher(), COMPILER, ...flags, '-c', source, '-o', `${source}.o`);

  const files = sources.map((source) => `native/${source}`);
  const queue = [...files];
  const work = async () => {
    try {
      while (queue.length > 0) await compile(queue.shift());
    } finally {
      queue.length = 0;
    }
  };
  await Promise.all(Array.from({ length: Number(process.env.JOBS) || availableParallelism() }, work));
  const objects = files.map((file) => `${file}.o`);

  const wanted = (await tool(NM, '--undefined-only', ...objects)).match(/(?<=__imp_)(napi|node_api)_\w+/g);
  writeFileSync(join(stage, 'node_api.cc'), bindingsFor([...new Set(wanted)].sort()));
  await compile('node_api.cc');

  const linking = ['-shared', '-static', '-s', '-Wl,--no-insert-timestamp,--dynamicbase,--nxcompat'];
  await tool(COMPILER, ...linking, ...objects, 'node_api.cc.o', '-o', 'certpath.node');
  refuseOtherDlls(await tool(OBJDUMP, '-p', 'certpath.node'));
  return join(stage, 'certpath.node');
}
