#include "libcrypto/library.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdlib>
#include <mutex>

#include "libcrypto/pointers.h"
#include "libcrypto/shared_object.h"

namespace certpath {
namespace {

// Each major version that is supported, and its newest minor one that has been reviewed.
constexpr std::array<std::pair<unsigned, unsigned>, 2> kReviewed = {{{3, 6}, {4, 0}}};

bool IsWithinReview(unsigned major, unsigned minor) {
  return std::any_of(kReviewed.begin(), kReviewed.end(), [=](const auto& newest) {
    return major == newest.first && minor <= newest.second;
  });
}

std::atomic<const Library*> loaded{nullptr};

template <typename Function>
bool Bind(void* object, const char* name, Function* function) {
  *function = reinterpret_cast<Function>(FindSymbol(object, name));
  return *function != nullptr;
}

[[noreturn]] void Refuse(const std::string& what, const std::string& why) {
  throw Failure("LIBCRYPTO_UNAVAILABLE", "Cannot use " + what + ": " + why +
                                             ". Set CERTPATH_LIBCRYPTO to system, node, or the "
                                             "absolute path of an OpenSSL 3 or 4 libcrypto.");
}

// The library's inner calls go to Node's OpenSSL if another addon has opened it first, or if the
// loader cannot isolate it. Its errors then land in Node's queue, and not in its own.
bool CallsItsOwnFunctions() {
  X509_PURPOSE_set(nullptr, -2);
  return ERR_get_error() != 0;
}

// An isolated library would call libc's malloc, and not the one that the process has put in its
// place.
void ShareAllocator() {
  CRYPTO_set_mem_functions(
      [](size_t size, const char*, int) { return size > 0 ? std::malloc(size) : nullptr; },
      [](void* block, size_t size, const char*, int) -> void* {
        if (size > 0) return std::realloc(block, size);
        std::free(block);
        return nullptr;
      },
      [](void* block, const char*, int) { std::free(block); });
}

// Prepares a library that is not Node's. False if it would mix two versions' code.
bool Isolate() {
  ShareAllocator();
  // It must outlive threads that are still at work when the process exits.
  OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, nullptr);
  if (CallsItsOwnFunctions()) return true;
  if (Bind(OpenProcess(), "ERR_clear_error", &ERR_clear_error)) ERR_clear_error();
  return false;
}

Library BindAll(void* object, const std::string& source, const std::string& path) {
  const std::string what = path.empty() ? "Node's own OpenSSL" : path;
  if (!Bind(object, "OpenSSL_version", &OpenSSL_version)) {
    Refuse(what, "it is not OpenSSL's libcrypto, or is older than 1.1");
  }
  if (!Bind(object, "OPENSSL_version_major", &OPENSSL_version_major) ||
      !IsWithinReview(OPENSSL_version_major(), 0)) {
    Refuse(what, std::string(OpenSSL_version(OPENSSL_VERSION)) + " is not supported");
  }

  std::string missing;
  const auto bind = [&](const char* name, auto* function) {
    if (!Bind(object, name, function)) missing = name;
  };
#define CERTPATH_BIND(name) bind(#name, &(name));
#define CERTPATH_BIND_OPTIONAL(name, type) Bind(object, #name, &(name));
  CERTPATH_SYMBOLS(CERTPATH_BIND)
  CERTPATH_OPTIONAL_SYMBOLS(CERTPATH_BIND_OPTIONAL)
  if (!missing.empty()) Refuse(what, "it has no " + missing);

  return {source,
          path,
          OpenSSL_version(OPENSSL_VERSION_STRING),
          OPENSSL_version_major(),
          OPENSSL_version_minor(),
          {}};
}

Library Find(const std::string& setting) {
  const char* const kMixed = "its inner calls resolve to Node's OpenSSL";
  std::string error;
  std::string passed_over;
  if (setting.empty() || setting == "system") {
    for (const std::string& path : SystemLibcryptoPaths({"3", "4"})) {
      void* object = OpenSharedObject(path, &error);
      if (object == nullptr) {
        if (!passed_over.empty()) continue;
        passed_over.append(path).append(" cannot be loaded (").append(error).append(")");
        continue;
      }
      Library library = BindAll(object, "system", path);
      if (Isolate()) return library;
      passed_over = path + " was opened by something else first, or cannot be isolated: " + kMixed;
      break;
    }
    for (const std::string& path : SystemLibcryptoPaths({"5", "6", "1.1"})) {
      if (passed_over.empty()) passed_over = path + " is neither OpenSSL 3 nor 4";
    }
    if (!setting.empty()) {
      Refuse("the system's OpenSSL", passed_over.empty()
                                         ? "no libcrypto.so.3 or libcrypto.so.4 is installed"
                                         : passed_over);
    }
  }
  if (setting.empty() || setting == "node") {
    Library library = BindAll(OpenProcess(), "node", "");
    library.passed_over = passed_over;
    return library;
  }

  void* object = OpenSharedObject(setting, &error);
  if (object == nullptr) Refuse(setting, error);
  Library library = BindAll(object, "path", setting);
  if (!Isolate()) Refuse(setting, kMixed);
  return library;
}

// libcrypto would read its configuration at first use, and carry on if that failed. A broken
// configuration may be one that was meant to restrict it.
void LoadConfiguration() {
  const ErrorQueueGuard guard;
  const Owned<OPENSSL_INIT_SETTINGS, OPENSSL_INIT_free> settings(
      Require(OPENSSL_INIT_new(), "make its settings"));
  // The default flags add CONF_MFLAGS_IGNORE_RETURN_CODES.
  OPENSSL_INIT_set_config_file_flags(settings.get(),
                                     CONF_MFLAGS_DEFAULT_SECTION | CONF_MFLAGS_IGNORE_MISSING_FILE);
  if (OPENSSL_init_crypto(OPENSSL_INIT_LOAD_CONFIG | OPENSSL_INIT_LOAD_CRYPTO_STRINGS,
                          settings.get()) != 1) {
    throw Failure("LIBCRYPTO_UNAVAILABLE",
                  "OpenSSL's configuration file has an error (" + LibcryptoReason() +
                      "). Check OPENSSL_CONF, or the system's openssl.cnf.");
  }
}

}  // namespace

const Library& LoadLibcrypto(const std::string& setting) {
  static auto& mutex = *new std::mutex;
  const std::lock_guard lock(mutex);
  if (loaded == nullptr) {
    PinAddon();
    Library library = Find(setting);
    LoadConfiguration();
    loaded = new Library(std::move(library));
  }
  return *loaded;
}

const Library* LoadedLibcrypto() { return loaded; }

bool IsReviewedVersion() {
  return IsWithinReview(LoadedLibcrypto()->major, LoadedLibcrypto()->minor);
}

bool HasSortedStores() { return LoadedLibcrypto()->major == 3; }

}  // namespace certpath
