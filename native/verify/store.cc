#include "verify/store.h"

#include "node/thread_pool.h"
#include "verify/run.h"
#include "verify/shortcuts/bulk_anchors.h"

namespace certpath {

Store::Store() : store_(Require(X509_STORE_new(), "make a store")) { Run::InstallHooks(get()); }

Store::Search::Search(Store& store)
    : store_(store), lookups_(store.lookups_mutex_), turn_(store.turn_mutex_, std::defer_lock) {
  if (store.has_lookups_) turn_.lock();
}

std::shared_ptr<Store> Store::New() { return {new Store, DeleteInBackground<Store>}; }

void Store::Note(const Validity& validity) {
  if (validity.start) bounds_.insert(*validity.start);
  if (validity.end) bounds_.insert(*validity.end);
}

void Store::Add(const Certificates& certificates) {
  for (const CertificatePtr& certificate : certificates) CompleteForSharing(certificate->x509());
  {
    const std::lock_guard lock(mutex_);
    for (const CertificatePtr& certificate : certificates) {
      certificates_.emplace(certificate->x509(), certificate);
      Note(certificate->validity());
      memory_size_ += certificate->MemorySize();
    }
  }
  const Search for_duplicates(*this);
  for (X509* x509 : AddAnchorsInBulk(get(), certificates)) {
    Require(X509_STORE_add_cert(get(), x509) == 1, "add a certificate to the store");
  }
}

void Store::Add(const std::shared_ptr<const Crl>& crl) {
  {
    const std::lock_guard lock(mutex_);
    crls_.emplace(crl->get(), crl);
    Note(crl->validity());
  }
  Require(X509_STORE_add_crl(get(), crl->get()) == 1, "add a CRL to the store");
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
  const auto found = certificates_.find(x509);
  return found != certificates_.end() ? found->second : nullptr;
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
