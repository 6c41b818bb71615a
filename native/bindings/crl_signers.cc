// Who signed a CRL, asked apart from any verification.

#include <array>

#include "bindings/bindings.h"
#include "bindings/names.h"
#include "node/entry.h"
#include "node/handle.h"
#include "node/mailbox.h"
#include "node/values.h"
#include "verify/certificate.h"
#include "verify/crl.h"

namespace certpath {
namespace {

struct Signers {
  // Whether the CRL names one of the candidates as its issuer, rightly or not.
  bool named = false;
  std::vector<double> indexes;
};

Signers SignersOf(const Crl& crl, const Certificates& candidates) {
  const auto key_id = AuthorityKeyId(X509_CRL_get0_extensions(crl.get()));
  Signers signers;
  for (size_t index = 0; index < candidates.size(); ++index) {
    X509* x509 = candidates[index]->x509();
    if (X509_NAME_cmp(X509_get_subject_name(x509), X509_CRL_get_issuer(crl.get())) != 0) continue;
    // This also reads the extensions, which X509_check_akid takes for granted.
    const bool may_sign = (X509_get_key_usage(x509) & KU_CRL_SIGN) != 0;
    if (X509_check_akid(x509, key_id.get()) != X509_V_OK) continue;
    signers.named = true;
    if (may_sign && crl.signature().IsBy(x509, *candidates[index]->bytes())) {
      signers.indexes.push_back(static_cast<double>(index));
    }
  }
  return signers;
}

Napi::Value FromSigners(Napi::Env env, const std::vector<Signers>& all) {
  return FromList(env, all, [&](const Signers& signers) {
    return Tuple(env, signers.named,
                 FromList(env, signers.indexes, [](double index) { return index; }));
  });
}

Napi::Value SignersAsync(const Napi::CallbackInfo& call) {
  const auto mailbox = Handle<Mailbox>::Unwrap(call[0]);
  const auto ticket = static_cast<double>(ToInt64(call[1]));
  mailbox->Dispatch(call.Env(), ThreadPool::Loading(), ticket,
                    [crls = ToList(call[2], Handle<const Crl>::Unwrap),
                     list = ToList(call[3], ToBytes)]() mutable {
                      const Certificates candidates = ParseCertificates(std::move(list));
                      std::vector<Signers> all;
                      all.reserve(crls.size());
                      for (const auto& crl : crls) all.push_back(SignersOf(*crl, candidates));
                      return [all](Napi::Env env) { return FromSigners(env, all); };
                    });
  return call.Env().Undefined();
}

Napi::Value KeyDigest(const Napi::CallbackInfo& call) {
  const Certificate certificate(ToBytes(call[0]), Certificate::Parser::kLean);
  std::array<unsigned char, EVP_MAX_MD_SIZE> digest{};
  unsigned int size = 0;
  Require(X509_pubkey_digest(certificate.x509(), EVP_sha256(), digest.data(), &size) == 1,
          "hash a key");
  return FromBytes(call.Env(), {reinterpret_cast<const char*>(digest.data()), size});
}

}  // namespace

void ExportCrlSigners(Napi::Object exports) {
  Export<SignersAsync>(exports, "crlSignersAsync");
  Export<KeyDigest>(exports, "keyDigest");
}

}  // namespace certpath
