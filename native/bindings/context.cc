// Reading an array or an object can run JavaScript, which could dispose of the context. So each
// function converts all of its arguments before it asks the context for its run.

#include "bindings/context.h"

#include "bindings/bindings.h"
#include "bindings/parameters.h"
#include "node/entry.h"
#include "node/handle.h"
#include "node/values.h"
#include "verify/context.h"
#include "verify/outcome_values.h"

namespace certpath {
namespace {

// When JavaScript can no longer reach the context, as when its worker ends, no answer will come.
class Owner {
 public:
  explicit Owner(std::unique_ptr<Run> run) : context_(std::make_shared<Context>(std::move(run))) {}
  Owner(const Owner&) = delete;
  Owner& operator=(const Owner&) = delete;
  ~Owner() { context_->Abandon(); }
  Context& context() const { return *context_; }

 private:
  std::shared_ptr<Context> context_;
};

Context& ContextOf(const Napi::CallbackInfo& call) {
  return Handle<Owner>::Unwrap(call[0])->context();
}

Certificates ToCertificates(const Napi::Value& value) {
  return ParseCertificates(ToList(value, ToBytes));
}

Run::Questions ToQuestions(const Napi::Value& value) {
  const Napi::Object object = ToObject(value);
  return {ToBool(object.Get("callback")), ToBool(object.Get("verify")),
          ToBool(object.Get("findCrls"))};
}

Napi::Value NewContext(const Napi::CallbackInfo& call) {
  return FromRun(call.Env(),
                 std::make_unique<Run>(Handle<Store>::Unwrap(call[0]), ToOptional(call[1], ToText),
                                       ToOptional(call[2], ToBytes)));
}

void SetTarget(Context& context, const Napi::CallbackInfo& call) {
  const CertificatePtr target = ParseCertificate(ToBytes(call[1]));
  if (const auto id = ToOptional(call[2], ToBytes)) {
    Asn1StringPtr string(ASN1_OCTET_STRING_new());
    Require(string && ASN1_STRING_set(string.get(), id->data(), LengthOf(*id)) == 1, "copy an id");
    X509_set0_distinguishing_id(target->x509(), string.release());
  }
  context.BeforeRun().SetTarget(target);
}

void SetRawKey(Context& context, const Napi::CallbackInfo& call) {
  const std::string der = ToBytes(call[1]);
  context.BeforeRun().SetRawKey(der);
}

void SetUntrusted(Context& context, const Napi::CallbackInfo& call) {
  const Certificates certificates = ToCertificates(call[1]);
  context.BeforeRun().SetUntrusted(certificates);
}

void SetTrustedStack(Context& context, const Napi::CallbackInfo& call) {
  const Certificates certificates = ToCertificates(call[1]);
  context.BeforeRun().SetTrustedStack(certificates);
}

void SetCrls(Context& context, const Napi::CallbackInfo& call) {
  const Crls crls = ToCrls(call[1]);
  context.BeforeRun().SetCrls(crls);
}

void SetFoundCrls(Context& context, const Napi::CallbackInfo& call) {
  const Crls crls = ToCrls(call[1]);
  context.Readable().SetFoundCrls(crls);
}

void SetParameters(Context& context, const Napi::CallbackInfo& call) {
  const Parameters parameters = ToParameters(call[1]);
  parameters.ApplyTo(context.BeforeRun().context());
}

void SetDefault(Context& context, const Napi::CallbackInfo& call) {
  InheritProfile(context.BeforeRun().context(), ToText(call[1]));
}

void PurposeInherit(Context& context, const Napi::CallbackInfo& call) {
  if (X509_STORE_CTX_purpose_inherit(context.BeforeRun().context(), ToInt(call[1]), ToInt(call[2]),
                                     ToInt(call[3])) != 1) {
    throw Failure("INVALID_OPTION", "libcrypto refuses that: " + LibcryptoReason() + ".");
  }
}

void SetChain(Context& context, const Napi::CallbackInfo& call) {
  const Certificates certificates = ToCertificates(call[1]);
  context.ChainWritable().SetChain(certificates);
}

void SetError(Context& context, const Napi::CallbackInfo& call) {
  X509_STORE_CTX_set_error(context.Current(), ToInt(call[1]));
}

void SetErrorDepth(Context& context, const Napi::CallbackInfo& call) {
  const int depth = ToInt(call[1]);
  if (depth < 0) throw Failure("INVALID_ARGUMENT", "A depth must not be negative.");
  X509_STORE_CTX_set_error_depth(context.Current(), depth);
}

void SetCurrentCertificate(Context& context, const Napi::CallbackInfo& call) {
  const auto bytes = ToOptional(call[1], ToBytes);
  const CertificatePtr certificate = bytes ? ParseCertificate(*bytes) : nullptr;
  context.Readable().SetCurrentCertificate(context.Current(), certificate);
}

void Start(Context& context, const Napi::CallbackInfo& call) {
  const Run::Questions questions = ToQuestions(call[4]);
  context.Start(call.Env(), Handle<Mailbox>::Unwrap(call[1]), static_cast<double>(ToInt64(call[2])),
                ToBool(call[3]), questions);
}

void Resume(Context& context, const Napi::CallbackInfo& call) {
  context.Resume(call.Env(), static_cast<double>(ToInt64(call[1])),
                 static_cast<Context::Answer>(ToInt(call[2])));
}

void Dispose(Context& context, const Napi::CallbackInfo& /*call*/) { context.Abandon(); }

template <void (*Action)(Context&, const Napi::CallbackInfo&)>
Napi::Value Do(const Napi::CallbackInfo& call) {
  Action(ContextOf(call), call);
  return call.Env().Undefined();
}

// Building the result can run JavaScript too, so all is copied out first.
Napi::Value State(const Napi::CallbackInfo& call) {
  const Napi::Env env = call.Env();
  const Run& run = ContextOf(call).Readable();
  X509_STORE_CTX* current = ContextOf(call).Current();
  const int error = X509_STORE_CTX_get_error(current);
  const int depth = X509_STORE_CTX_get_error_depth(current);
  const int untrusted_count = X509_STORE_CTX_get_num_untrusted(current);
  return Tuple(env, error, depth, untrusted_count, current != run.context());
}

Napi::Value GetCertificates(const Napi::CallbackInfo& call) {
  const std::string which = ToText(call[1]);
  const Run& run = ContextOf(call).Readable();
  X509_STORE_CTX* current = ContextOf(call).Current();
  std::vector<Bytes> list;
  if (which == "target" || which == "current") {
    X509* x509 = which == "target" ? X509_STORE_CTX_get0_cert(current)
                                   : X509_STORE_CTX_get_current_cert(current);
    if (x509 != nullptr) list.push_back(run.BytesOf(x509));
  } else {
    for (X509* x509 : Items<X509>(which == "chain" ? X509_STORE_CTX_get0_chain(current)
                                                   : X509_STORE_CTX_get0_untrusted(current))) {
      list.push_back(run.BytesOf(x509));
    }
  }
  return FromList(call.Env(), list,
                  [&](const Bytes& bytes) { return FromCertificate(call.Env(), bytes); });
}

Napi::Value GetRawKey(const Napi::CallbackInfo& call) {
  X509_STORE_CTX* current = ContextOf(call).Current();
  EVP_PKEY* key = X509_STORE_CTX_get0_rpk != nullptr ? X509_STORE_CTX_get0_rpk(current) : nullptr;
  return key != nullptr ? FromBytes(call.Env(), Encode(i2d_PUBKEY, key)) : call.Env().Undefined();
}

Napi::Value GetPolicies(const Napi::CallbackInfo& call) {
  return FromPolicies(call.Env(), PolicySet::Of(ContextOf(call).Current()));
}

Napi::Value GetParameters(const Napi::CallbackInfo& call) {
  return FromParameters(call.Env(),
                        Parameters::Of(X509_STORE_CTX_get0_param(ContextOf(call).Current())));
}

Napi::Value RunSync(const Napi::CallbackInfo& call) {
  const Run::Questions questions = ToQuestions(call[2]);
  const Outcome outcome = ContextOf(call).RunSync(ToBool(call[1]), questions, ToFunction(call[3]));
  return FromOutcome(call.Env(), outcome);
}

Napi::Value VerifyByDefault(const Napi::CallbackInfo& call) {
  return Napi::Boolean::New(call.Env(), ContextOf(call).VerifyByDefaultSync());
}

}  // namespace

Napi::Value FromRun(Napi::Env env, std::unique_ptr<Run> run) {
  constexpr size_t kTypicalSize = 16 << 10;
  return Handle<Owner>::Wrap(env, std::make_shared<Owner>(std::move(run)), kTypicalSize);
}

void ExportContext(Napi::Object exports) {
  Export<NewContext>(exports, "newContext");
  Export<Do<SetTarget>>(exports, "contextSetTarget");
  Export<Do<SetRawKey>>(exports, "contextSetRawKey");
  Export<Do<SetUntrusted>>(exports, "contextSetUntrusted");
  Export<Do<SetTrustedStack>>(exports, "contextSetTrustedStack");
  Export<Do<SetCrls>>(exports, "contextSetCrls");
  Export<Do<SetFoundCrls>>(exports, "contextSetFoundCrls");
  Export<Do<SetParameters>>(exports, "contextSetParameters");
  Export<Do<SetDefault>>(exports, "contextSetDefault");
  Export<Do<PurposeInherit>>(exports, "contextPurposeInherit");
  Export<Do<SetChain>>(exports, "contextSetChain");
  Export<Do<SetError>>(exports, "contextSetError");
  Export<Do<SetErrorDepth>>(exports, "contextSetErrorDepth");
  Export<Do<SetCurrentCertificate>>(exports, "contextSetCurrentCertificate");
  Export<Do<Start>>(exports, "contextStart");
  Export<Do<Resume>>(exports, "contextResume");
  Export<Do<Dispose>>(exports, "contextDispose");
  Export<State>(exports, "contextState");
  Export<GetCertificates>(exports, "contextCertificates");
  Export<GetRawKey>(exports, "contextRawKey");
  Export<GetPolicies>(exports, "contextPolicies");
  Export<GetParameters>(exports, "contextParameters");
  Export<RunSync>(exports, "contextRunSync");
  Export<VerifyByDefault>(exports, "contextVerifyByDefault");
}

}  // namespace certpath
