// Builds the Windows target.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compile } from './zig.js';

const TRIPLE = 'x86_64-windows-gnu';
// Node's OpenSSL headers choose by _M_X64, which MinGW's define too late. They would describe 32-bit Linux.
const DEFINES = ['-D_M_X64=100', '-DNOMINMAX', '-DWIN32_LEAN_AND_MEAN'];
/** They are part of Windows 10 and later. */
const SYSTEM_DLL = /^(kernel32|api-ms-win-crt-[\w-]+)\.dll$/i;

/**
 * An import table names the file that has Node-API, so the addon would load only in a program called
 * node.exe. So the binary defines the pointers that `dllimport` calls go through, and fills them as it is loaded.
 * @param {string[]} names the Node-API functions that the addon calls
 */
const bindingsFor = (names) => `#include <windows.h>

extern "C" {
${names.map((name) => `FARPROC __imp_${name};`).join('\n')}

BOOL WINAPI DllMain(HINSTANCE, DWORD reason, LPVOID) {
  if (reason != DLL_PROCESS_ATTACH) return TRUE;
  HMODULE host = GetModuleHandleW(L"libnode.dll");
  if (host == nullptr) host = GetModuleHandleW(nullptr);
${names.map((name) => `  if (!(__imp_${name} = GetProcAddress(host, "${name}"))) return FALSE;`).join('\n')}
  return TRUE;
}
}
`;

/**
 * @param {string} stage a folder with a copy of the sources
 * @returns {string} the path of the binary
 */
export function buildWindows(stage) {
  const namesIn = (file, pattern) =>
    [...new Set(readFileSync(join(stage, file), 'latin1').match(pattern))].sort();
  compile(stage, TRIPLE, [...DEFINES, '-c', 'native/unity.cc', '-o', 'unity.obj']);
  writeFileSync(
    join(stage, 'node_api.cc'),
    bindingsFor(namesIn('unity.obj', /(?<=__imp_)(napi|node_api)_\w+/g)),
  );
  compile(stage, TRIPLE, [...DEFINES, '-shared', 'unity.obj', 'node_api.cc', '-o', 'certpath.dll']);
  const others = namesIn('certpath.dll', /[\w-]+\.dll(?=\0)/gi).filter(
    (name) => name !== 'certpath.dll' && !SYSTEM_DLL.test(name),
  );
  if (others.length > 0) throw new Error(`The Windows binary needs ${others.join(', ')}.`);
  return join(stage, 'certpath.dll');
}
