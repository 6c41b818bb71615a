#include "verify/crl.h"

#include "libcrypto/configuration.h"
#include "libcrypto/text.h"
#include "node/thread_pool.h"
#include "verify/sharing.h"

namespace certpath {
namespace {

CrlPtr DecodeCrl(const std::string& der) {
  const unsigned char* cursor = Unsigned(der);
  const int length = LengthOf(der);
  X509_CRL* target = Require(X509_CRL_new_ex(nullptr, ObjectQuery()), "make a CRL");
  const bool decoded = d2i_X509_CRL(&target, &cursor, length) != nullptr;
  CrlPtr crl(target);
  if (!decoded) throw Failure("INVALID_CRL", LibcryptoReason());
  if (cursor != Unsigned(der) + der.size()) throw Failure("INVALID_CRL", "extra bytes at the end");
  return crl;
}

}  // namespace

Crl::Crl(std::string der)
    : der_(std::move(der)),
      crl_(DecodeCrl(der_)),
      validity_{EpochSeconds(X509_CRL_get0_lastUpdate(get())),
                EpochSeconds(X509_CRL_get0_nextUpdate(get()))},
      signature_(get(), der_) {
  CompleteForSharing(get());
}

Items<X509_REVOKED> Crl::entries() const {
  return Items<X509_REVOKED>(X509_CRL_get_REVOKED(get()));
}

size_t Crl::MemorySize() const {
  return 2000 + 2 * der_.size() + 200 * static_cast<size_t>(entries().size());
}

std::shared_ptr<const Crl> ParseCrl(std::string der) {
  return {new Crl(std::move(der)), DeleteInBackground<Crl>};
}

}  // namespace certpath
