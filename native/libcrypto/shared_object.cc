#include "libcrypto/shared_object.h"

#ifdef _WIN32
#include <windows.h>

#include <algorithm>
#else
#include <dlfcn.h>
#include <sys/stat.h>
#endif

namespace certpath {

#ifdef _WIN32

void* OpenSharedObject(const std::string& path, std::string* error) {
  std::wstring wide(path.size() + 1, L'\0');
  MultiByteToWideChar(CP_UTF8, 0, path.c_str(), -1, wide.data(), static_cast<int>(wide.size()));
  // LoadLibraryEx is documented to need backslashes.
  std::replace(wide.begin(), wide.end(), L'/', L'\\');
  HMODULE module = LoadLibraryExW(wide.c_str(), nullptr,
                                  LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR | LOAD_LIBRARY_SEARCH_SYSTEM32);
  if (module == nullptr) *error = "Windows error " + std::to_string(GetLastError());
  return module;
}

void* OpenProcess() { return GetModuleHandleW(nullptr); }

void* FindSymbol(void* object, const char* name) {
  return reinterpret_cast<void*>(GetProcAddress(static_cast<HMODULE>(object), name));
}

void PinAddon() {
  HMODULE module = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                     reinterpret_cast<LPCWSTR>(&PinAddon), &module);
}

#else

namespace {

void* OpenIsolated(const char* path) {
#ifdef RTLD_DEEPBIND
  // Debian links libcrypto without -Bsymbolic. With RTLD_LOCAL alone, thousands of its calls to its
  // own functions would go to the ones that Node exports, which may be of another version.
  constexpr int kFlags = RTLD_NOW | RTLD_LOCAL | RTLD_DEEPBIND;
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
  // A sanitizer's dlopen refuses that flag, for fear of a second malloc. library.cc hands the
  // library ours.
  if (void* real = dlsym(dlopen("libc.so.6", RTLD_NOW), "dlopen")) {
    return reinterpret_cast<decltype(&dlopen)>(real)(path, kFlags);
  }
#endif
  return dlopen(path, kFlags);
#else
  return dlopen(path, RTLD_NOW | RTLD_LOCAL);
#endif
}

}  // namespace

void* OpenSharedObject(const std::string& path, std::string* error) {
#ifdef __APPLE__
  // Apple's stub of this name aborts the process that loads it.
  const std::string unversioned = "/libcrypto.dylib";
  if (path.size() >= unversioned.size() &&
      path.compare(path.size() - unversioned.size(), unversioned.size(), unversioned) == 0) {
    *error = "name a versioned file, such as libcrypto.3.dylib";
    return nullptr;
  }
#endif
  void* object = OpenIsolated(path.c_str());
  if (object == nullptr) *error = dlerror();
  return object;
}

void* OpenProcess() { return dlopen(nullptr, RTLD_NOW); }

void* FindSymbol(void* object, const char* name) { return dlsym(object, name); }

void PinAddon() {
  Dl_info self;
  if (dladdr(reinterpret_cast<void*>(&PinAddon), &self) != 0) {
    dlopen(self.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
  }
}

#endif

std::vector<std::string> SystemLibcryptoPaths(
    [[maybe_unused]] const std::vector<std::string>& versions) {
  std::vector<std::string> paths;
#ifdef __linux__
#if defined(__x86_64__)
  const std::string multiarch = "lib/x86_64-linux-gnu";
#elif defined(__aarch64__)
  const std::string multiarch = "lib/aarch64-linux-gnu";
#elif defined(__arm__)
  const std::string multiarch = "lib/arm-linux-gnueabihf";
#elif defined(__s390x__)
  const std::string multiarch = "lib/s390x-linux-gnu";
#elif defined(__powerpc64__)
  const std::string multiarch = "lib/powerpc64le-linux-gnu";
#elif defined(__riscv)
  const std::string multiarch = "lib/riscv64-linux-gnu";
#else
  const std::string multiarch = "lib/i386-linux-gnu";
#endif
  for (const std::string& version : versions) {
    for (const std::string& folder : {multiarch, std::string("lib64"), std::string("lib")}) {
      for (std::string path : {"/usr/", "/"}) {
        path.append(folder).append("/libcrypto.so.").append(version);
        struct stat status {};
        if (stat(path.c_str(), &status) == 0) paths.push_back(path);
      }
    }
  }
#endif
  return paths;
}

}  // namespace certpath
