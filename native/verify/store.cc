#include "verify/store.h"

#include <algorithm>

#include "libcrypto/library.h"
#include "node/thread_pool.h"
#include "verify/run.h"
#include "verify/shortcuts/bulk_anchors.h"

namespace certpath {

Store::Store(bool in_bulk) : store_(Require(X509_STORE_new(), "make a store")), in_bulk_(in_bulk) {
  Run::InstallHooks(get());
}

Store::Search::Search(Store& store)
    : store_(store), lookups_(store.lookups_mutex_), turn_(store.turn_mutex_, std::defer_lock) {
  if (store.has_lookups_) turn_.lock();
}

std::shared_ptr<Store> Store::New(bool in_bulk) {
  return {new Store(in_bulk), DeleteInBackground<Store>};
}

void Store::Note(const Validity& validity) {
  if (validity.start) bounds_.insert(*validity.start);
  if (validity.end) bounds_.insert(*validity.end);
}

void Store::Add(const Certificates& certificates) {
  for (const CertificatePtr& certificate : certificates) CompleteForSharing(certificate->x509());
  {
    const std::lock_guard lock(mutex_);
    for (const CertificatePtr& certificate : certificates) {
      certificates_.push_back(certificate);
      places_.emplace(certificate->x509(), certificates_.size() - 1);
      Note(certificate->validity());
      memory_size_ += certificate->MemorySize();
    }
  }
  const std::lock_guard no_searches(lookups_mutex_);
  for (X509* x509 : AddAnchorsInBulk(get(), certificates, in_bulk_)) {
    Require(X509_STORE_add_cert(get(), x509) == 1, "add a certificate to the store");
  }
  RestoreOrder();
}

// Before 4.0, libcrypto keeps a store in one list that it sorts with qsort, and takes the first
// fitting certificate of a subject. Outside glibc, qsort shuffles equal items. So the list is
// sorted now, and the certificates of each subject are put back in the order in which they were
// added.
void Store::RestoreOrder() {
  if (!HasSortedStores()) return;
  auto* stack = reinterpret_cast<OPENSSL_STACK*>(X509_STORE_get0_objects(get()));
  OPENSSL_sk_sort(stack);
  const Items<X509_OBJECT> objects(stack);
  const auto by_place = [this](const X509Ptr& a, const X509Ptr& b) {
    return PlaceOf(a.get()) < PlaceOf(b.get());
  };
  for (int start = 0, end = 1; start < objects.size(); start = end++) {
    const X509* first = X509_OBJECT_get0_X509(objects[start]);
    while (first != nullptr && end < objects.size()) {
      const X509* next = X509_OBJECT_get0_X509(objects[end]);
      if (next == nullptr || X509_subject_name_cmp(first, next) != 0) break;
      ++end;
    }
    if (end - start == 1) continue;
    std::vector<X509Ptr> namesakes;
    for (int i = start; i < end; ++i) {
      X509* x509 = X509_OBJECT_get0_X509(objects[i]);
      X509_up_ref(x509);
      namesakes.push_back(X509Ptr(x509));
    }
    // When libcrypto has loaded one of them by itself, only libcrypto knows their order.
    const auto is_ours = [this](const X509Ptr& one) { return PlaceOf(one.get()).has_value(); };
    if (!std::all_of(namesakes.begin(), namesakes.end(), is_ours)) continue;
    std::sort(namesakes.begin(), namesakes.end(), by_place);
    for (int i = start; i < end; ++i) X509_OBJECT_set1_X509(objects[i], namesakes[i - start].get());
  }
}

void Store::Add(const std::shared_ptr<const Crl>& crl) {
  {
    const std::lock_guard lock(mutex_);
    crls_.emplace(crl->get(), crl);
    Note(crl->validity());
  }
  const std::lock_guard no_searches(lookups_mutex_);
  Require(X509_STORE_add_crl(get(), crl->get()) == 1, "add a CRL to the store");
  RestoreOrder();
}

void Store::AddLookup(Lookup lookup, const std::optional<std::string>& location) {
  const std::lock_guard no_searches(lookups_mutex_);
  has_lookups_ = true;
  const auto method = [this](X509_LOOKUP_METHOD* kind) {
    return Require(X509_STORE_add_lookup(get(), kind), "add a look-up to the store");
  };
  const char* name = location ? location->c_str() : nullptr;
  const int type = location ? X509_FILETYPE_PEM : X509_FILETYPE_DEFAULT;
  int added = 0;
  switch (lookup) {
    case Lookup::kFile:
      added = X509_LOOKUP_load_file(method(X509_LOOKUP_file()), name, type);
      break;
    case Lookup::kDirectory:
      added = X509_LOOKUP_add_dir(method(X509_LOOKUP_hash_dir()), name, type);
      break;
    case Lookup::kUri:
      added = X509_LOOKUP_add_store(method(X509_LOOKUP_store()), name);
      break;
  }
  if (added <= 0 && location) {
    throw Failure("UNREADABLE_FILE", "Cannot load " + *location + ": " + LibcryptoReason() + ".");
  }
}

CertificatePtr Store::Find(const X509* x509) const {
  const std::lock_guard lock(mutex_);
  const auto found = places_.find(x509);
  return found != places_.end() ? certificates_[found->second] : nullptr;
}

std::optional<uint32_t> Store::PlaceOf(const X509* x509) const {
  const std::lock_guard lock(mutex_);
  const auto found = places_.find(x509);
  return found != places_.end() ? std::optional(found->second) : std::nullopt;
}

CertificatePtr Store::At(size_t place) const {
  const std::lock_guard lock(mutex_);
  if (place < certificates_.size()) return certificates_[place];
  throw Failure("INVALID_ARGUMENT", "The store has no certificate at that place.");
}

std::shared_ptr<const Crl> Store::Find(const X509_CRL* crl) const {
  const std::lock_guard lock(mutex_);
  const auto found = crls_.find(crl);
  return found != crls_.end() ? found->second : nullptr;
}

bool Store::Narrow(Window* window) const {
  const std::lock_guard lock(mutex_);
  auto next = bounds_.upper_bound(window->now());
  if (next != bounds_.end()) window->Avoid(*next);
  if (next != bounds_.begin()) window->Avoid(*--next);
  return !has_lookups_;
}

size_t Store::MemorySize() const {
  const std::lock_guard lock(mutex_);
  return memory_size_;
}

}  // namespace certpath
