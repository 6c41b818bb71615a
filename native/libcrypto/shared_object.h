// The operating system's loader.
#pragma once

#include <string>
#include <vector>

namespace certpath {

// Returns null and sets `error` on failure. The library is never closed.
void* OpenSharedObject(const std::string& path, std::string* error);
void* OpenProcess();
void* FindSymbol(void* object, const char* name);

// Absolute paths that only an administrator can write. A bare name would follow LD_LIBRARY_PATH or
// PATH, where an empty entry means the working directory.
std::vector<std::string> SystemLibcryptoPaths(const std::vector<std::string>& versions);

// Node unloads an addon when the last worker that used it ends, while the addon's threads and
// libcrypto's pointers into it live on.
void PinAddon();

}  // namespace certpath
