// A certificate request (PKCS#10) or a key, for display.

#include "bindings/bindings.h"
#include "bindings/names.h"
#include "libcrypto/text.h"
#include "node/entry.h"
#include "node/values.h"

namespace certpath {
namespace {

Napi::Value DescribeRequest(const Napi::CallbackInfo& call) {
  const Napi::Env env = call.Env();
  const std::string der = ToBytes(call[0]);
  const unsigned char* cursor = Unsigned(der);
  const Owned<X509_REQ, X509_REQ_free> request(d2i_X509_REQ(nullptr, &cursor, LengthOf(der)));
  if (!request) throw Failure("DAMAGED_INPUT", LibcryptoReason());

  const OwnedStack<X509_EXTENSION, X509_EXTENSION_free> owner(
      X509_REQ_get_extensions(request.get()));
  const auto* extensions = static_cast<const STACK_OF(X509_EXTENSION)*>(owner.get());
  const auto names = Decoded<GENERAL_NAMES, GENERAL_NAMES_free>(extensions, NID_subject_alt_name);
  const X509_ALGOR* algorithm = nullptr;
  X509_REQ_get0_signature(request.get(), nullptr, &algorithm);
  EVP_PKEY* key = X509_REQ_get0_pubkey(request.get());

  Napi::Object result = Napi::Object::New(env);
  result.Set("subject", FromName(env, X509_REQ_get_subject_name(request.get())));
  result.Set("altNames", FromGeneralNames(env, names.get()));
  result.Set("extensions", FromExtensions(env, extensions));
  result.Set("publicKey",
             FromBytes(env, Encode(i2d_X509_PUBKEY, X509_REQ_get_X509_PUBKEY(request.get()))));
  result.Set("signatureAlgorithm", ObjectName(algorithm->algorithm));
  result.Set("signatureIsValid", key != nullptr && X509_REQ_verify(request.get(), key) == 1);
  return result;
}

// For types of key that Node's own OpenSSL is too old for.
Napi::Value DescribeBareKey(const Napi::CallbackInfo& call) {
  const std::string der = ToBytes(call[0]);
  const unsigned char* cursor = Unsigned(der);
  const KeyPtr key(ToBool(call[1]) ? d2i_AutoPrivateKey(nullptr, &cursor, LengthOf(der))
                                   : d2i_PUBKEY(nullptr, &cursor, LengthOf(der)));
  const char* type = key ? EVP_PKEY_get0_type_name(key.get()) : nullptr;
  if (type == nullptr) return call.Env().Undefined();
  return Tuple(call.Env(), std::string(type), FromBytes(call.Env(), Encode(i2d_PUBKEY, key.get())));
}

}  // namespace

void ExportRequest(Napi::Object exports) {
  Export<DescribeRequest>(exports, "describeRequest");
  Export<DescribeBareKey>(exports, "describeBareKey");
}

}  // namespace certpath
