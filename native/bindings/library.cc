#include "libcrypto/library.h"

#include <algorithm>
#include <atomic>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

#include "bindings/bindings.h"
#include "libcrypto/configuration.h"
#include "libcrypto/text.h"
#include "node/entry.h"
#include "node/handle.h"
#include "node/mailbox.h"
#include "node/values.h"
#include "verify/shortcuts/lean_context.h"

namespace certpath {
namespace {

Napi::Value Load(const Napi::CallbackInfo& call) {
  const Library& library = LoadLibcrypto(ToText(call[0]));
  Napi::Object result = Napi::Object::New(call.Env());
  result.Set("source", library.source);
  result.Set("path", library.path);
  result.Set("version", library.version);
  result.Set("release", 100 * library.major + library.minor);
  result.Set("isReviewed", IsReviewedVersion());
  // Each worker loads it again.
  static std::atomic<bool> told{false};
  result.Set("passedOver", told.exchange(true) ? "" : library.passed_over);
  return result;
}

Napi::Value HasLeanParser(const Napi::CallbackInfo& call) {
  return Napi::Boolean::New(call.Env(), LeanContext() != nullptr);
}

Napi::Value OpenMailbox(const Napi::CallbackInfo& call) {
  const Napi::Function deliver = ToFunction(call[0]);
  ThreadPool::Computing().SetLimit(std::clamp(ToInt(call[1]), 1, 1024));
  return Handle<Mailbox>::Wrap(call.Env(), Mailbox::Open(deliver));
}

Napi::Value Purposes(const Napi::CallbackInfo& call) {
  Napi::Array list = Napi::Array::New(call.Env());
  for (int i = 0; i < X509_PURPOSE_get_count(); ++i) {
    const X509_PURPOSE* purpose = X509_PURPOSE_get0(i);
    list.Set(i, Tuple(call.Env(), X509_PURPOSE_get_id(purpose),
                      std::string(X509_PURPOSE_get0_sname(purpose)),
                      std::string(X509_PURPOSE_get0_name(purpose))));
  }
  return list;
}

Napi::Value Profiles(const Napi::CallbackInfo& call) {
  Napi::Array list = Napi::Array::New(call.Env());
  for (int i = 0; i < X509_VERIFY_PARAM_get_count(); ++i) {
    list.Set(i, X509_VERIFY_PARAM_get0_name(X509_VERIFY_PARAM_get0(i)));
  }
  return list;
}

Napi::Value ErrorText(const Napi::CallbackInfo& call) {
  return Napi::String::New(call.Env(), X509_verify_cert_error_string(ToInt(call[0])));
}

Napi::Value DescribeObject(const Napi::CallbackInfo& call) {
  const Asn1ObjectPtr object = ParseObject(ToText(call[0]));
  return Tuple(call.Env(), OidText(object.get()), ObjectName(object.get()));
}

// These three change the whole process, so only the command line calls them, and first of all.

Napi::Value SetProviderPath(const Napi::CallbackInfo& call) {
  Require(OSSL_PROVIDER_set_default_search_path(nullptr, ToText(call[0]).c_str()) == 1,
          "set the provider path");
  return call.Env().Undefined();
}

Napi::Value LoadProvider(const Napi::CallbackInfo& call) {
  Require(OSSL_PROVIDER_load(nullptr, ToText(call[0]).c_str()), "load the provider");
  return call.Env().Undefined();
}

Napi::Value SetPropertyQuery(const Napi::CallbackInfo& call) {
  SetObjectQuery(ToText(call[0]));
  return call.Env().Undefined();
}

#ifdef __SANITIZE_ADDRESS__
// Test workers are killed, so LeakSanitizer's check at exit would never run.
// Given "plant", it first leaks some certificates, to show that the check can fail.
Napi::Value HasLeaks(const Napi::CallbackInfo& call) {
  const bool plant = call[0].IsString() && ToText(call[0]) == "plant";
  for (int i = 0; plant && i < 10; ++i) X509_new_ex(nullptr, nullptr);
  return Napi::Boolean::New(call.Env(), __lsan_do_recoverable_leak_check() != 0);
}
#endif

}  // namespace

void ExportLibrary(Napi::Object exports) {
  exports.Set("load", Napi::Function::New<Translated<Load>>(exports.Env(), "load"));
  Export<OpenMailbox>(exports, "openMailbox");
  Export<HasLeanParser>(exports, "hasLeanParser");
  Export<Purposes>(exports, "purposes");
  Export<Profiles>(exports, "profiles");
  Export<ErrorText>(exports, "errorText");
  Export<DescribeObject>(exports, "describeObject");
  Export<SetProviderPath>(exports, "setProviderPath");
  Export<LoadProvider>(exports, "loadProvider");
  Export<SetPropertyQuery>(exports, "setPropertyQuery");
#ifdef __SANITIZE_ADDRESS__
  Export<HasLeaks>(exports, "hasLeaks");
#endif
}

}  // namespace certpath
