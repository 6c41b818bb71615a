// Names and extensions as JavaScript values, for certificates and CRLs alike.
#pragma once

#include <napi.h>

#include "libcrypto/pointers.h"

namespace certpath {

// { text, attributes }
Napi::Value FromName(Napi::Env env, const X509_NAME* name);
// { type, value }; an IP address is left as its bytes.
Napi::Value FromGeneralName(Napi::Env env, const GENERAL_NAME* name);
Napi::Value FromGeneralNames(Napi::Env env, const GENERAL_NAMES* names);
Napi::Value FromExtensions(Napi::Env env, const STACK_OF(X509_EXTENSION) * extensions);
// The full names of each distribution point.
Napi::Value FromDistributionPoints(Napi::Env env, const CRL_DIST_POINTS* points);
// Undefined for null.
Napi::Value FromAsn1Bytes(Napi::Env env, const ASN1_STRING* string);

// An extension, decoded. Null when it is absent, malformed or repeated.
template <typename T, auto& Free>
Owned<T, Free> Decoded(const STACK_OF(X509_EXTENSION) * extensions, int nid) {
  return Owned<T, Free>(static_cast<T*>(X509V3_get_d2i(extensions, nid, nullptr, nullptr)));
}

inline auto AuthorityKeyId(const STACK_OF(X509_EXTENSION) * extensions) {
  return Decoded<AUTHORITY_KEYID, AUTHORITY_KEYID_free>(extensions, NID_authority_key_identifier);
}

}  // namespace certpath
