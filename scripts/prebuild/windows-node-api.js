// An import table names the file that has Node-API, so the addon would load only in a program called
// node.exe. Delayed imports avoid that, but older dlltools' stubs do not save the floating-point arguments.
// So the binary defines the pointers that `dllimport` calls go through, and fills them as it is loaded.

/**
 * @param {string[]} names the Node-API functions that the addon calls
 * @returns {string} C++
 */
export function bindingsFor(names) {
  return `#include <windows.h>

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
}
