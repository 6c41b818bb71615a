// Single questions to libcrypto, which let src/explain/ find the cause of an error without
// rewriting any of libcrypto's logic. No verdict depends on them.

#include <optional>
#include <unordered_map>

#include "bindings/bindings.h"
#include "bindings/names.h"
#include "libcrypto/text.h"
#include "node/entry.h"
#include "node/handle.h"
#include "node/values.h"
#include "verify/certificate.h"
#include "verify/run.h"

namespace certpath {
namespace {

using CrlHandle = Handle<const Crl>;

// One explanation asks about every pair of a peer's certificates, so each is parsed only once.
// It is the environment's, because MinGW frees a thread_local before it runs its destructor.
using Kept = std::optional<std::unordered_map<std::string, CertificatePtr>>;

Kept& KeptIn(Napi::Env env) {
  if (env.GetInstanceData<Kept>() == nullptr) env.SetInstanceData(new Kept);
  return *env.GetInstanceData<Kept>();
}

CertificatePtr ParsedOrKept(const Napi::Value& value) {
  std::string bytes = ToBytes(value);
  Kept& kept = KeptIn(value.Env());
  if (!kept) return ParseCertificate(std::move(bytes));
  CertificatePtr& certificate = (*kept)[bytes];
  if (!certificate) certificate = ParseCertificate(std::move(bytes));
  return certificate;
}

Napi::Value KeepParsed(const Napi::CallbackInfo& call) {
  Kept& kept = KeptIn(call.Env());
  const size_t count = kept ? kept->size() : 0;
  kept.reset();
  if (ToBool(call[0])) kept.emplace();
  return Napi::Number::New(call.Env(), static_cast<double>(count));
}

Napi::Value CheckIssued(const Napi::CallbackInfo& call) {
  return Napi::Number::New(
      call.Env(), X509_check_issued(ParsedOrKept(call[0])->x509(), ParsedOrKept(call[1])->x509()));
}

Napi::Value HaveSameSubject(const Napi::CallbackInfo& call) {
  return Napi::Boolean::New(call.Env(), X509_subject_name_cmp(ParsedOrKept(call[0])->x509(),
                                                              ParsedOrKept(call[1])->x509()) == 0);
}

Napi::Value IsSignedBy(const Napi::CallbackInfo& call) {
  const CertificatePtr signer = ParsedOrKept(call[1]);
  EVP_PKEY* key = X509_get0_pubkey(signer->x509());
  return Napi::Boolean::New(call.Env(),
                            key != nullptr && X509_verify(ParsedOrKept(call[0])->x509(), key) == 1);
}

Napi::Value CrlIsSignedBy(const Napi::CallbackInfo& call) {
  const CertificatePtr signer = ParsedOrKept(call[1]);
  EVP_PKEY* key = X509_get0_pubkey(signer->x509());
  return Napi::Boolean::New(
      call.Env(), key != nullptr && X509_CRL_verify(CrlHandle::Unwrap(call[0])->get(), key) == 1);
}

// Unlike a list of what was added, these two see what the store finds in folders.

Napi::Value StoreCertificatesNamed(const Napi::CallbackInfo& call) {
  const CertificatePtr certificate = ParsedOrKept(call[1]);
  const X509_NAME* name = ToBool(call[2]) ? X509_get_issuer_name(certificate->x509())
                                          : X509_get_subject_name(certificate->x509());
  const Run run(Handle<Store>::Unwrap(call[0]), std::nullopt);
  const OwnedStack<X509, X509_free> found(
      X509_STORE_CTX_get_lookup_certs(run.context())(run.context(), name));
  return FromList(call.Env(), Items<X509>(found.get()),
                  [&](X509* x509) { return FromBytes(call.Env(), *run.BytesOf(x509)); });
}

Napi::Value StoreCrlsFor(const Napi::CallbackInfo& call) {
  const auto store = Handle<Store>::Unwrap(call[0]);
  const CertificatePtr certificate = ParsedOrKept(call[1]);
  const Run run(store, std::nullopt);
  const OwnedStack<X509_CRL, X509_CRL_free> found(X509_STORE_CTX_get_lookup_crls(run.context())(
      run.context(), X509_get_issuer_name(certificate->x509())));
  return FromList(call.Env(), Items<X509_CRL>(found.get()), [&](X509_CRL* crl) {
    if (const auto known = store->Find(crl)) return CrlHandle::Wrap(call.Env(), known);
    const auto copy = ParseCrl(Encode(i2d_X509_CRL, crl));
    return CrlHandle::Wrap(call.Env(), copy, copy->MemorySize());
  });
}

Napi::Value DescribeFaults(const Napi::CallbackInfo& call) {
  const Napi::Env env = call.Env();
  const CertificatePtr certificate = ParsedOrKept(call[0]);
  X509* x509 = certificate->x509();
  const auto* extensions = X509_get0_extensions(x509);
  std::vector<std::string> unreadable;
  for (X509_EXTENSION* extension : Items<X509_EXTENSION>(extensions)) {
    const X509V3_EXT_METHOD* method = X509V3_EXT_get(extension);
    if (method == nullptr || method->it == nullptr) continue;
    void* value = X509V3_EXT_d2i(extension);
    if (value == nullptr) unreadable.push_back(ObjectName(X509_EXTENSION_get_object(extension)));
    ASN1_item_free(static_cast<ASN1_VALUE*>(value), ASN1_ITEM_ptr(method->it));
  }
  const X509_ALGOR* outer = nullptr;
  X509_get0_signature(nullptr, &outer, x509);
  Napi::Object result = Napi::Object::New(env);
  result.Set("invalid", (X509_get_extension_flags(x509) & EXFLAG_INVALID) != 0);
  result.Set("selfIssued", (X509_get_extension_flags(x509) & EXFLAG_SI) != 0);
  result.Set("unreadable", FromList(env, unreadable, [](const auto& name) { return name; }));
  if (X509_ALGOR_cmp(outer, X509_get0_tbs_sigalg(x509)) != 0) {
    result.Set("innerAlgorithm", ObjectName(X509_get0_tbs_sigalg(x509)->algorithm));
  }
  return result;
}

// Whom the certificate names as the issuers of its CRLs, in place of its own issuer.
std::vector<const X509_NAME*> Delegates(const CRL_DIST_POINTS* points) {
  std::vector<const X509_NAME*> delegates;
  for (const DIST_POINT* point : Items<DIST_POINT>(points)) {
    for (const GENERAL_NAME* name : Items<GENERAL_NAME>(point->CRLissuer)) {
      if (name->type == GEN_DIRNAME) delegates.push_back(name->d.directoryName);
    }
  }
  return delegates;
}

auto PointsOf(const Certificate& certificate) {
  return Decoded<CRL_DIST_POINTS, CRL_DIST_POINTS_free>(X509_get0_extensions(certificate.x509()),
                                                        NID_crl_distribution_points);
}

Napi::Value CrlIssuersOf(const Napi::CallbackInfo& call) {
  const auto points = PointsOf(*ParsedOrKept(call[0]));
  return FromList(call.Env(), Delegates(points.get()),
                  [&](const X509_NAME* name) { return FromName(call.Env(), name); });
}

Napi::Value DescribeCrlScope(const Napi::CallbackInfo& call) {
  const Napi::Env env = call.Env();
  const auto crl = CrlHandle::Unwrap(call[0]);
  const CertificatePtr certificate = ParsedOrKept(call[1]);
  const X509_NAME* issuer = X509_CRL_get_issuer(crl->get());
  const auto points = PointsOf(*certificate);
  bool delegated = false;
  for (const X509_NAME* name : Delegates(points.get())) {
    delegated = delegated || X509_NAME_cmp(name, issuer) == 0;
  }
  const auto scope = Decoded<ISSUING_DIST_POINT, ISSUING_DIST_POINT_free>(
      X509_CRL_get0_extensions(crl->get()), NID_issuing_distribution_point);
  const DIST_POINT_NAME* point = scope ? scope->distpoint : nullptr;
  Napi::Object result = Napi::Object::New(env);
  result.Set("fromIssuer", X509_NAME_cmp(issuer, X509_get_issuer_name(certificate->x509())) == 0);
  result.Set("fromSubject", X509_NAME_cmp(issuer, X509_get_subject_name(certificate->x509())) == 0);
  result.Set("fromDelegate", delegated);
  result.Set("onlyUsers", scope && scope->onlyuser > 0);
  result.Set("onlyCas", scope && scope->onlyCA > 0);
  result.Set("onlyAttributes", scope && scope->onlyattr > 0);
  result.Set("onlySomeReasons", scope && scope->onlysomereasons != nullptr);
  result.Set("indirect", scope && scope->indirectCRL > 0);
  if (point != nullptr) {
    result.Set("points", FromGeneralNames(env, point->type == 0 ? point->name.fullname : nullptr));
  }
  return result;
}

// libcrypto checks all of a certificate's names at once, so each gets a blank one to itself.
X509Ptr WithAltName(GENERAL_NAME* name) {
  X509Ptr probe(Require(X509_new_ex(nullptr, nullptr), "make a certificate"));
  Stack<GENERAL_NAMES, GENERAL_NAME> names;
  names.Push(name);
  Require(X509_add1_ext_i2d(probe.get(), NID_subject_alt_name, names.get(), 0, 0) == 1,
          "add a name");
  // Fills the cache of extensions, which the check reads.
  X509_check_purpose(probe.get(), -1, 0);
  return probe;
}

X509Ptr WithAttribute(const X509_NAME_ENTRY* entry) {
  X509Ptr probe(Require(X509_new_ex(nullptr, nullptr), "make a certificate"));
  Require(X509_NAME_add_entry(Mutable(X509_get_subject_name(probe.get())), entry, -1, 0) == 1,
          "add a name");
  return probe;
}

Napi::Value FindViolations(const Napi::CallbackInfo& call) {
  const Napi::Env env = call.Env();
  const CertificatePtr certificate = ParsedOrKept(call[0]);
  const auto constraints = Decoded<NAME_CONSTRAINTS, NAME_CONSTRAINTS_free>(
      X509_get0_extensions(ParsedOrKept(call[1])->x509()), NID_name_constraints);
  const bool with_common_name = ToBool(call[2]);
  const auto most = static_cast<uint32_t>(ToInt(call[3]));
  Napi::Array violations = Napi::Array::New(env);
  if (!constraints) return violations;

  const auto judge = [&](const char* place, GENERAL_NAME* name, const X509Ptr& probe, auto check) {
    const int code = violations.Length() < most ? check(probe.get(), constraints.get()) : X509_V_OK;
    if (code == X509_V_OK) return;
    Napi::Value excluded_by = env.Undefined();
    for (GENERAL_SUBTREE* subtree : Items<GENERAL_SUBTREE>(constraints->excludedSubtrees)) {
      Stack<STACK_OF(GENERAL_SUBTREE), GENERAL_SUBTREE> only;
      only.Push(subtree);
      NAME_CONSTRAINTS alone{nullptr, only.get()};
      if (check(probe.get(), &alone) != X509_V_ERR_EXCLUDED_VIOLATION) continue;
      excluded_by = FromGeneralName(env, subtree->base);
      break;
    }
    violations.Set(violations.Length(),
                   Tuple(env, code, place, FromGeneralName(env, name), excluded_by));
  };

  X509_NAME* subject = Mutable(X509_get_subject_name(certificate->x509()));
  GENERAL_NAME name{};
  name.type = GEN_DIRNAME;
  name.d.directoryName = subject;
  if (X509_NAME_entry_count(subject) > 0) {
    judge("subject", &name, WithAltName(&name), NAME_CONSTRAINTS_check);
  }
  for (int i = 0; i < X509_NAME_entry_count(subject); ++i) {
    const X509_NAME_ENTRY* entry = X509_NAME_get_entry(subject, i);
    const int nid = OBJ_obj2nid(X509_NAME_ENTRY_get_object(entry));
    name.d.ia5 = Mutable(X509_NAME_ENTRY_get_data(entry));
    if (nid == NID_pkcs9_emailAddress && ASN1_STRING_type(name.d.ia5) == V_ASN1_IA5STRING) {
      name.type = GEN_EMAIL;
      judge("subject", &name, WithAltName(&name), NAME_CONSTRAINTS_check);
    } else if (nid == NID_commonName && with_common_name) {
      name.type = GEN_DNS;
      judge("commonName", &name, WithAttribute(entry), NAME_CONSTRAINTS_check_CN);
    }
  }
  const auto alt_names = Decoded<GENERAL_NAMES, GENERAL_NAMES_free>(
      X509_get0_extensions(certificate->x509()), NID_subject_alt_name);
  for (GENERAL_NAME* alt_name : Items<GENERAL_NAME>(alt_names.get())) {
    judge("altName", alt_name, WithAltName(alt_name), NAME_CONSTRAINTS_check);
  }
  return violations;
}

}  // namespace

void ExportDiagnosis(Napi::Object exports) {
  Export<KeepParsed>(exports, "keepParsed");
  Export<CheckIssued>(exports, "checkIssued");
  Export<HaveSameSubject>(exports, "haveSameSubject");
  Export<IsSignedBy>(exports, "isSignedBy");
  Export<CrlIsSignedBy>(exports, "crlIsSignedBy");
  Export<StoreCertificatesNamed>(exports, "storeCertificatesNamed");
  Export<StoreCrlsFor>(exports, "storeCrlsFor");
  Export<DescribeFaults>(exports, "describeFaults");
  Export<CrlIssuersOf>(exports, "crlIssuersOf");
  Export<DescribeCrlScope>(exports, "describeCrlScope");
  Export<FindViolations>(exports, "findViolations");
}

}  // namespace certpath
