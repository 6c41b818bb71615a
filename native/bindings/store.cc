#include "verify/store.h"

#include "bindings/bindings.h"
#include "node/entry.h"
#include "node/handle.h"
#include "node/mailbox.h"
#include "node/values.h"

namespace certpath {
namespace {

Napi::Value FromStore(Napi::Env env, const std::shared_ptr<Store>& store) {
  return Handle<Store>::Wrap(env, store, store->MemorySize());
}

Napi::Value NewStore(const Napi::CallbackInfo& call) {
  return FromStore(call.Env(), Store::New(ToOptional(call[0], ToBool).value_or(true)));
}

Napi::Value CertificateAt(const Napi::CallbackInfo& call) {
  return FromBytes(call.Env(), *Handle<Store>::Unwrap(call[0])->At(ToInt(call[1]))->bytes());
}

Napi::Value NewAsync(const Napi::CallbackInfo& call) {
  const auto mailbox = Handle<Mailbox>::Unwrap(call[0]);
  const auto ticket = static_cast<double>(ToInt64(call[1]));
  mailbox->Dispatch(call.Env(), ThreadPool::Loading(), ticket,
                    [list = ToList(call[2], ToBytes),
                     in_bulk = ToOptional(call[3], ToBool).value_or(true)]() mutable {
                      const auto store = Store::New(in_bulk);
                      store->Add(ParseCertificates(std::move(list)));
                      return [store](Napi::Env env) { return FromStore(env, store); };
                    });
  return call.Env().Undefined();
}

Napi::Value AddCertificates(const Napi::CallbackInfo& call) {
  Handle<Store>& handle = Handle<Store>::Of(call[0]);
  handle.object()->Add(ParseCertificates(ToList(call[1], ToBytes)));
  handle.ReportSize(call.Env(), handle.object()->MemorySize());
  return call.Env().Undefined();
}

Napi::Value AddCrl(const Napi::CallbackInfo& call) {
  Handle<Store>::Unwrap(call[0])->Add(Handle<const Crl>::Unwrap(call[1]));
  return call.Env().Undefined();
}

Napi::Value AddLookup(const Napi::CallbackInfo& call) {
  const std::string kind = ToText(call[1]);
  if (kind != "file" && kind != "directory" && kind != "uri") {
    throw Failure("INVALID_ARGUMENT", "Expected a kind of look-up.");
  }
  const auto lookup = kind == "file"        ? Store::Lookup::kFile
                      : kind == "directory" ? Store::Lookup::kDirectory
                                            : Store::Lookup::kUri;
  Handle<Store>::Unwrap(call[0])->AddLookup(lookup, ToOptional(call[2], ToText));
  return call.Env().Undefined();
}

Napi::Value BuildChain(const Napi::CallbackInfo& call) {
  const CertificatePtr target = ParseCertificate(ToBytes(call[0]));
  const Certificates untrusted = ParseCertificates(ToList(call[1], ToBytes));
  const auto store = ToOptional(call[2], Handle<Store>::Unwrap);
  const int with_root = ToBool(call[3]) ? 1 : 0;
  const auto query = ToOptional(call[4], ToText);
  std::optional<Store::Search> search;
  if (store) search.emplace(**store);
  const OwnedStack<X509, X509_free> chain(
      X509_build_chain(target->x509(), StackOf(untrusted).get(), store ? (*store)->get() : nullptr,
                       with_root, nullptr, query ? query->c_str() : nullptr));
  search.reset();
  if (!chain) return call.Env().Undefined();

  Certificates given = untrusted;
  given.push_back(target);
  return FromList(call.Env(), Items<X509>(chain.get()), [&](X509* x509) {
    CertificatePtr known = store ? (*store)->Find(x509) : nullptr;
    for (const CertificatePtr& certificate : given) {
      if (certificate->x509() == x509) known = certificate;
    }
    return FromBytes(call.Env(), known ? *known->bytes() : Encode(i2d_X509_AUX, x509));
  });
}

}  // namespace

void ExportStore(Napi::Object exports) {
  Export<NewStore>(exports, "newStore");
  Export<NewAsync>(exports, "newStoreAsync");
  Export<AddCertificates>(exports, "storeAddCertificates");
  Export<CertificateAt>(exports, "storeCertificateAt");
  Export<AddCrl>(exports, "storeAddCrl");
  Export<AddLookup>(exports, "storeAddLookup");
  Export<BuildChain>(exports, "buildChain");
}

}  // namespace certpath
