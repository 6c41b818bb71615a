// Shortcut: parse an intermediate once, and share the result.
//
// Why it is sound: parsing is a pure function of the bytes, and the key is all of them, trust
// settings included. What libcrypto computes on first use is completed before the certificate is
// shared (sharing.h). It makes only two changes that a later run could see: it fills in the missing
// parameters of a key, and it sorts RFC 3779 address blocks, which mends a list that it should
// refuse. Certificates with either stay out. Being known makes nothing trusted, and adds nothing to
// a call that did not bring it.
//
// Only certificates of accepted chains get in, so junk cannot push them out.
#pragma once

#include "verify/certificate.h"
#include "verify/sharing.h"
#include "verify/shortcuts/recently_used.h"

namespace certpath {

class KnownIssuers {
 public:
  CertificatePtr Find(const std::string& bytes) { return known_.Get(bytes).value_or(nullptr); }

  // Takes a certificate that no other thread has yet.
  void Admit(const CertificatePtr& certificate) {
    if (certificate->has_complete_key() &&
        X509_get_ext_by_NID(certificate->x509(), NID_sbgp_ipAddrBlock, -1) < 0) {
      CompleteForSharing(certificate->x509());
      known_.Put(*certificate->bytes(), certificate, certificate->MemorySize());
    }
  }

  size_t size() { return known_.size(); }
  size_t MemorySize() const { return known_.weight(); }

 private:
  RecentlyUsed<CertificatePtr> known_{size_t{16} << 20};
};

}  // namespace certpath
