#include "verify/shortcuts/bulk_anchors.h"

#include <set>

#include "libcrypto/library.h"

namespace certpath {
namespace {

constexpr size_t kWorthwhileCount = 200;

struct NameOrder {
  bool operator()(const X509_NAME* a, const X509_NAME* b) const { return X509_NAME_cmp(a, b) < 0; }
};

}  // namespace

std::vector<X509*> AddAnchorsInBulk(X509_STORE* store, const Certificates& certificates,
                                    bool allowed) {
  Require(X509_STORE_lock(store) == 1, "lock the store");
  const Owned<X509_STORE, X509_STORE_unlock> lock(store);
  OPENSSL_STACK* objects = nullptr;
  if (allowed && certificates.size() >= kWorthwhileCount && IsReviewedVersion() &&
      HasSortedStores()) {
    objects = reinterpret_cast<OPENSSL_STACK*>(X509_STORE_get0_objects(store));
  }
  const bool bulk = objects != nullptr && OPENSSL_sk_num(objects) == 0;

  std::vector<X509*> rest;
  std::set<const X509_NAME*, NameOrder> subjects;
  for (const CertificatePtr& certificate : certificates) {
    if (!bulk || !subjects.insert(X509_get_subject_name(certificate->x509())).second) {
      rest.push_back(certificate->x509());
      continue;
    }
    Owned<X509_OBJECT, X509_OBJECT_free> object(X509_OBJECT_new());
    Require(object && X509_OBJECT_set1_X509(object.get(), certificate->x509()) == 1 &&
                OPENSSL_sk_push(objects, object.get()) > 0,
            "add a certificate to the store");
    static_cast<void>(object.release());
  }
  if (bulk) OPENSSL_sk_sort(objects);
  return rest;
}

}  // namespace certpath
