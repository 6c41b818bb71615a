#pragma once

#include <atomic>
#include <mutex>
#include <set>
#include <shared_mutex>
#include <string>
#include <unordered_map>
#include <unordered_set>

#include "verify/certificate.h"
#include "verify/crl.h"
#include "verify/sharing.h"

namespace certpath {

// An X509_STORE, which only grows. Threads may verify against it meanwhile.
class Store {
 public:
  // Where libcrypto looks when it needs a certificate or CRL.
  enum class Lookup { kFile, kDirectory, kUri };

  // Held around each call that may make libcrypto search the store. In a store with look-ups,
  // searches take turns, and complete what libcrypto has loaded before they hand it out.
  class Search {
   public:
    explicit Search(Store& store);

    template <typename T>
    void HandOut(T* found) const {
      if (!turn_ || store_.handed_out_.count(found) != 0) return;
      CompleteForSharing(found);
      store_.handed_out_.insert(found);
    }

   private:
    Store& store_;
    std::shared_lock<std::shared_mutex> lookups_;
    std::unique_lock<std::mutex> turn_;
  };

  static std::shared_ptr<Store> New(bool in_bulk = true);

  X509_STORE* get() const { return store_.get(); }

  void Add(const Certificates& certificates);
  void Add(const std::shared_ptr<const Crl>& crl);
  // With no location, libcrypto's default, which need not exist.
  void AddLookup(Lookup lookup, const std::optional<std::string>& location);

  // Null for what libcrypto has loaded by itself.
  CertificatePtr Find(const X509* x509) const;
  // A certificate's place counts from the first that was added, and never changes.
  std::optional<uint32_t> PlaceOf(const X509* x509) const;
  CertificatePtr At(size_t place) const;
  std::shared_ptr<const Crl> Find(const X509_CRL* crl) const;

  // Returns false when the store can hold things of which it does not know the dates.
  bool Narrow(Window* window) const;
  size_t MemorySize() const;

 private:
  explicit Store(bool in_bulk);
  void RestoreOrder();
  void Note(const Validity& validity);

  StorePtr store_;
  const bool in_bulk_;
  std::shared_mutex lookups_mutex_;
  std::atomic<bool> has_lookups_{false};
  std::mutex turn_mutex_;
  // libcrypto frees nothing that a store holds, so an address stays that object's.
  std::unordered_set<const void*> handed_out_;

  mutable std::mutex mutex_;
  Certificates certificates_;
  std::unordered_map<const X509*, uint32_t> places_;
  std::unordered_map<const X509_CRL*, std::shared_ptr<const Crl>> crls_;
  std::set<int64_t> bounds_;
  size_t memory_size_ = 1000;
};

}  // namespace certpath
