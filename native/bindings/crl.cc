#include "verify/crl.h"

#include <algorithm>

#include "bindings/bindings.h"
#include "bindings/names.h"
#include "libcrypto/text.h"
#include "node/entry.h"
#include "node/handle.h"
#include "node/mailbox.h"
#include "node/values.h"
#include "verify/certificate.h"

namespace certpath {
namespace {

using CrlHandle = Handle<const Crl>;

Napi::Value FromCrl(Napi::Env env, const std::shared_ptr<const Crl>& crl) {
  return CrlHandle::Wrap(env, crl, crl->MemorySize());
}

Napi::Value Parse(const Napi::CallbackInfo& call) {
  return FromCrl(call.Env(), ParseCrl(ToBytes(call[0])));
}

Napi::Value ParseAsync(const Napi::CallbackInfo& call) {
  const auto mailbox = Handle<Mailbox>::Unwrap(call[0]);
  const auto ticket = static_cast<double>(ToInt64(call[1]));
  mailbox->Dispatch(call.Env(), ThreadPool::Loading(), ticket, [der = ToBytes(call[2])]() mutable {
    return [crl = ParseCrl(std::move(der))](Napi::Env env) { return FromCrl(env, crl); };
  });
  return call.Env().Undefined();
}

Napi::Value Describe(const Napi::CallbackInfo& call) {
  const Napi::Env env = call.Env();
  const auto crl = CrlHandle::Unwrap(call[0]);
  const auto* extensions = X509_CRL_get0_extensions(crl->get());
  const auto number = [&](int nid) {
    const auto value = Decoded<ASN1_INTEGER, ASN1_INTEGER_free>(extensions, nid);
    return value ? Napi::String::New(env, HexText(value.get())) : env.Undefined();
  };
  Napi::Object result = Napi::Object::New(env);
  result.Set("issuer", FromName(env, X509_CRL_get_issuer(crl->get())));
  result.Set("thisUpdate", FromOptional(env, crl->validity().start));
  result.Set("nextUpdate", FromOptional(env, crl->validity().end));
  result.Set("hasNextUpdate", X509_CRL_get0_nextUpdate(crl->get()) != nullptr);
  result.Set("number", number(NID_crl_number));
  result.Set("baseNumber", number(NID_delta_crl));
  result.Set("size", crl->entries().size());
  result.Set("extensions", FromExtensions(env, extensions));
  const auto deltas = Decoded<CRL_DIST_POINTS, CRL_DIST_POINTS_free>(extensions, NID_freshest_crl);
  result.Set("deltaCrlPoints", FromDistributionPoints(env, deltas.get()));
  if (const auto id = AuthorityKeyId(extensions)) {
    result.Set("authorityKeyId", FromAsn1Bytes(env, id->keyid));
  }
  return result;
}

Napi::Value Der(const Napi::CallbackInfo& call) {
  return FromBuffer(call.Env(), CrlHandle::Unwrap(call[0])->der());
}

Napi::Value FromEntry(Napi::Env env, const X509_REVOKED* entry) {
  const auto reason =
      Decoded<ASN1_STRING, ASN1_STRING_free>(X509_REVOKED_get0_extensions(entry), NID_crl_reason);
  return Tuple(env, HexText(X509_REVOKED_get0_serialNumber(entry)),
               FromOptional(env, EpochSeconds(X509_REVOKED_get0_revocationDate(entry))),
               reason ? FromOptional(env, ASN1_ENUMERATED_get(reason.get())) : env.Undefined());
}

Napi::Value EntryAt(const Napi::CallbackInfo& call) {
  const X509_REVOKED* entry = CrlHandle::Unwrap(call[0])->entries()[ToInt(call[1])];
  return entry != nullptr ? FromEntry(call.Env(), entry) : call.Env().Undefined();
}

Napi::Value EntryFor(const Napi::CallbackInfo& call) {
  const auto crl = CrlHandle::Unwrap(call[0]);
  const Certificate certificate(ToBytes(call[1]), Certificate::Parser::kLean);
  X509_REVOKED* entry = nullptr;
  const bool found = X509_CRL_get0_by_cert(crl->get(), &entry, certificate.x509()) > 0;
  return found ? FromEntry(call.Env(), entry) : call.Env().Undefined();
}

}  // namespace

void ExportCrl(Napi::Object exports) {
  Export<Parse>(exports, "parseCrl");
  Export<ParseAsync>(exports, "parseCrlAsync");
  Export<Describe>(exports, "describeCrl");
  Export<Der>(exports, "crlDer");
  Export<EntryAt>(exports, "crlEntryAt");
  Export<EntryFor>(exports, "crlEntryFor");
}

}  // namespace certpath
