#pragma once

#include <string>

namespace certpath {

struct Library {
  std::string source;  // "system", "node" or "path"
  std::string path;    // empty for Node's own
  std::string version;
  unsigned major = 0;
  unsigned minor = 0;
  // Why the system's library, which exists, is not the one in use.
  std::string passed_over;
};

// Binds the library that `setting` names (the value of CERTPATH_LIBCRYPTO, or empty). A process has
// one: after the first success, every call returns that one.
const Library& LoadLibcrypto(const std::string& setting);

// Null until LoadLibcrypto has succeeded. No OpenSSL function may be called before that.
const Library* LoadedLibcrypto();

// Whether the arguments at the top of the files in verify/shortcuts/ have been checked against the
// source of this version. The shortcuts that rely on libcrypto's inner order stay off otherwise.
bool IsReviewedVersion();

// Whether an X509_STORE is one sorted list. From 4.0 it is a hash table, which
// X509_STORE_get0_objects would take apart.
bool HasSortedStores();

}  // namespace certpath
