// Owning pointer types. A bare pointer anywhere else is a view.
#pragma once

#include <climits>
#include <memory>
#include <string>
#include <string_view>

#include "libcrypto/failure.h"

namespace certpath {

template <auto& Free>
struct Deleter {
  template <typename T>
  void operator()(T* object) const {
    Free(object);
  }
};

template <typename T, auto& Free>
using Owned = std::unique_ptr<T, Deleter<Free>>;

using Asn1IntegerPtr = Owned<ASN1_INTEGER, ASN1_INTEGER_free>;
using Asn1ObjectPtr = Owned<ASN1_OBJECT, ASN1_OBJECT_free>;
using Asn1StringPtr = Owned<ASN1_STRING, ASN1_STRING_free>;
using BignumPtr = Owned<BIGNUM, BN_free>;
using BioPtr = Owned<BIO, BIO_free>;
using CrlPtr = Owned<X509_CRL, X509_CRL_free>;
using ExtendedKeyUsagePtr = Owned<EXTENDED_KEY_USAGE, EXTENDED_KEY_USAGE_free>;
using KeyPtr = Owned<EVP_PKEY, EVP_PKEY_free>;
using StoreContextPtr = Owned<X509_STORE_CTX, X509_STORE_CTX_free>;
using StorePtr = Owned<X509_STORE, X509_STORE_free>;
using X509Ptr = Owned<X509, X509_free>;

struct MemoryDeleter {
  void operator()(void* memory) const { OPENSSL_free(memory); }
};
template <typename T>
using MemoryPtr = std::unique_ptr<T, MemoryDeleter>;

// A view of a STACK_OF(T) for range-for. A null stack is empty.
template <typename T>
class Items {
 public:
  struct Iterator {
    const OPENSSL_STACK* stack;
    int index;
    T* operator*() const { return static_cast<T*>(OPENSSL_sk_value(stack, index)); }
    void operator++() { ++index; }
    bool operator!=(const Iterator& other) const { return index != other.index; }
  };

  explicit Items(const void* stack) : stack_(static_cast<const OPENSSL_STACK*>(stack)) {}
  int size() const { return stack_ != nullptr ? OPENSSL_sk_num(stack_) : 0; }
  T* operator[](int index) const { return *Iterator{stack_, index}; }
  Iterator begin() const { return {stack_, 0}; }
  Iterator end() const { return {stack_, size()}; }

 private:
  const OPENSSL_STACK* stack_;
};

// Owns a stack, but not its items. It is null until something is pushed.
template <typename StackType, typename T>
class Stack {
 public:
  Stack() = default;
  explicit Stack(StackType* stack) : stack_(reinterpret_cast<OPENSSL_STACK*>(stack)) {}

  void Push(T* item) {
    if (!stack_) stack_.reset(Require(OPENSSL_sk_new_null(), "make a list"));
    Require(OPENSSL_sk_push(stack_.get(), item) > 0, "extend a list");
  }
  StackType* get() const { return reinterpret_cast<StackType*>(stack_.get()); }
  StackType* release() { return reinterpret_cast<StackType*>(stack_.release()); }

 private:
  Owned<OPENSSL_STACK, OPENSSL_sk_free> stack_;
};

using X509Stack = Stack<STACK_OF(X509), X509>;
using CrlStack = Stack<STACK_OF(X509_CRL), X509_CRL>;

// Owns a stack that libcrypto returned, and its items too.
template <typename T, auto& Free>
struct StackDeleter {
  void operator()(void* stack) const {
    for (T* item : Items<T>(stack)) Free(item);
    OPENSSL_sk_free(static_cast<OPENSSL_STACK*>(stack));
  }
};
template <typename T, auto& Free>
using OwnedStack = std::unique_ptr<void, StackDeleter<T, Free>>;

// For a pointer that OpenSSL 4's headers make const, and earlier ones do not.
template <typename T>
T* Mutable(const T* object) {
  return const_cast<T*>(object);
}

inline const unsigned char* Unsigned(std::string_view bytes) {
  return reinterpret_cast<const unsigned char*>(bytes.data());
}

// libcrypto counts bytes in an int.
inline int LengthOf(std::string_view bytes) {
  if (bytes.size() > INT_MAX) throw Failure("INPUT_TOO_LARGE", "The input is larger than 2 GiB.");
  return static_cast<int>(bytes.size());
}

inline std::string_view ViewOf(const ASN1_STRING* string) {
  const int length = ASN1_STRING_length(string);
  if (length <= 0) return "";
  return {reinterpret_cast<const char*>(ASN1_STRING_get0_data(string)),
          static_cast<size_t>(length)};
}

// The result of an i2d function.
template <typename Encoder, typename T>
std::string Encode(Encoder encode, T* object) {
  unsigned char* data = nullptr;
  const int length = encode(object, &data);
  const MemoryPtr<unsigned char> owner(data);
  Require(length > 0, "encode an object");
  return {reinterpret_cast<const char*>(data), static_cast<size_t>(length)};
}

// What `print` writes to a BIO.
template <typename Printer>
std::string Printed(Printer print) {
  const BioPtr bio(Require(BIO_new(BIO_s_mem()), "make a buffer"));
  print(bio.get());
  char* data = nullptr;
  const auto length = BIO_get_mem_data(bio.get(), &data);
  return length > 0 ? std::string(data, static_cast<size_t>(length)) : std::string();
}

inline BioPtr BioOver(std::string_view bytes) {
  return BioPtr(Require(BIO_new_mem_buf(bytes.data(), LengthOf(bytes)), "make a buffer"));
}

}  // namespace certpath
