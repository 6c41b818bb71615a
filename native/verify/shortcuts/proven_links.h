// Shortcut: do not check again the signatures above the leaf's issuer.
//
// libcrypto's verify function walks down from the anchor. For each certificate it checks the
// issuer's right to sign, the signature and the dates. No step looks at anything below it. So for
// all certificates above the leaf, the outcome is a function of their bytes, four flags, and how
// the time compares with their validity bounds.
//
// Why it is sound: an entry says that libcrypto ran those very steps with no error, waived or not.
// Its key is the full bytes of every certificate above the leaf, and those flags; it holds only
// while the clock crosses none of their bounds. Then libcrypto's function gets the leaf and its
// issuer alone, as a partial chain, which makes it do exactly the steps that remain. Path building,
// trust, purposes, revocation, constraints and policies all see the whole chain, every time.
//
// The steps that are left out would call the verify callback, so it is off when there is one.
#pragma once

#include <functional>

#include "verify/shortcuts/recently_used.h"
#include "verify/window.h"

#include "libcrypto/openssl.h"

namespace certpath {

class Run;

class ProvenLinks {
 public:
  // Stands in for `verify(run.context())`. `is_clean` says that the run has met no error so far.
  int Verify(const Run& run, X509_STORE_CTX_verify_fn verify,
             const std::function<bool()>& is_clean);

  size_t hits() const { return hits_; }
  size_t MemorySize() const { return proven_.weight(); }

 private:
  RecentlyUsed<Window> proven_{size_t{8} << 20};
  std::atomic<size_t> hits_{0};
};

}  // namespace certpath
