#include "verify/shortcuts/proven_links.h"

#include <vector>

#include "libcrypto/text.h"
#include "verify/run.h"

namespace certpath {
namespace {

constexpr unsigned long kRelevantFlags = X509_V_FLAG_CHECK_SS_SIGNATURE |
                                         X509_V_FLAG_PARTIAL_CHAIN | X509_V_FLAG_USE_CHECK_TIME |
                                         X509_V_FLAG_NO_CHECK_TIME;

constexpr size_t kUsualKeySize = 4096;

int VerifyLeafLink(X509_STORE_CTX* context, X509_STORE_CTX_verify_fn verify) {
  auto* chain = reinterpret_cast<OPENSSL_STACK*>(X509_STORE_CTX_get0_chain(context));
  X509_VERIFY_PARAM* param = X509_STORE_CTX_get0_param(context);
  const unsigned long flags = X509_VERIFY_PARAM_get_flags(param);

  std::vector<void*> above(OPENSSL_sk_num(chain) - 2);
  for (void*& certificate : above) certificate = OPENSSL_sk_pop(chain);
  X509_VERIFY_PARAM_set_flags(param, X509_V_FLAG_PARTIAL_CHAIN);
  // The issuer is at the top now, where this flag would ask for a check that it never had.
  X509_VERIFY_PARAM_clear_flags(param, X509_V_FLAG_CHECK_SS_SIGNATURE);

  const int result = verify(context);

  X509_VERIFY_PARAM_clear_flags(param, X509_V_FLAG_PARTIAL_CHAIN);
  X509_VERIFY_PARAM_set_flags(param, flags & kRelevantFlags);
  // A stack keeps its capacity, so these cannot fail.
  for (auto it = above.rbegin(); it != above.rend(); ++it) OPENSSL_sk_push(chain, *it);
  return result;
}

}  // namespace

int ProvenLinks::Verify(const Run& run, X509_STORE_CTX_verify_fn verify,
                        const std::function<bool()>& is_clean) {
  X509_STORE_CTX* context = run.context();
  const Items<X509> chain(X509_STORE_CTX_get0_chain(context));
  if (chain.size() < 3) return verify(context);

  const X509_VERIFY_PARAM* param = X509_STORE_CTX_get0_param(context);
  const unsigned long flags = X509_VERIFY_PARAM_get_flags(param);
  // With neither flag, libcrypto reads the clock itself, and the window would be a guess.
  if ((flags & (X509_V_FLAG_USE_CHECK_TIME | X509_V_FLAG_NO_CHECK_TIME)) == 0) {
    return verify(context);
  }
  std::string key = std::to_string(flags & kRelevantFlags);
  key.reserve(kUsualKeySize);
  for (int depth = 1; depth < chain.size(); ++depth) {
    const CertificatePtr known = run.Find(chain[depth]);
    if (known && !known->has_complete_key()) return verify(context);
    const Bytes bytes = known ? known->bytes() : run.BytesOf(chain[depth]);
    key.append(":").append(std::to_string(bytes->size())).append(":").append(*bytes);
  }

  const int64_t now = X509_VERIFY_PARAM_get_time(param);
  if (const std::optional<Window> window = proven_.Get(key); window && window->Contains(now)) {
    ++hits_;
    return VerifyLeafLink(context, verify);
  }

  const int result = verify(context);
  if (result == 1 && is_clean()) {
    Window window(now);
    for (int depth = 1; depth < chain.size(); ++depth) {
      window.Avoid({EpochSeconds(X509_get0_notBefore(chain[depth])),
                    EpochSeconds(X509_get0_notAfter(chain[depth]))});
    }
    proven_.Put(key, window, sizeof(Window));
  }
  return result;
}

}  // namespace certpath
