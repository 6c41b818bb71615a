#include "verify/certificate.h"

#include <array>

#include "bindings/bindings.h"
#include "bindings/names.h"
#include "libcrypto/text.h"
#include "node/entry.h"
#include "node/values.h"

namespace certpath {
namespace {

using Extensions = const STACK_OF(X509_EXTENSION) *;

Certificate Parsed(const Napi::Value& bytes) {
  return {ToBytes(bytes), Certificate::Parser::kLean};
}

Napi::Value FromOids(Napi::Env env, const STACK_OF(ASN1_OBJECT) * objects) {
  if (objects == nullptr) return env.Undefined();
  return FromList(env, Items<ASN1_OBJECT>(objects), OidText);
}

Napi::Value DescribeKey(Napi::Env env, X509* x509) {
  Napi::Object result = Napi::Object::New(env);
  ASN1_OBJECT* algorithm = nullptr;
  X509_PUBKEY_get0_param(&algorithm, nullptr, nullptr, nullptr, X509_get_X509_PUBKEY(x509));
  result.Set("algorithm", ObjectName(algorithm));
  if (const EVP_PKEY* key = X509_get0_pubkey(x509)) {
    result.Set("bits", EVP_PKEY_get_bits(key));
    result.Set("securityBits", EVP_PKEY_get_security_bits(key));
    std::array<char, 80> curve{};
    if (EVP_PKEY_get_group_name(key, curve.data(), curve.size(), nullptr) == 1) {
      result.Set("curve", curve.data());
    }
  }
  return result;
}

void DescribeSignature(Napi::Object& result, X509* x509) {
  const X509_ALGOR* algorithm = nullptr;
  X509_get0_signature(nullptr, &algorithm, x509);
  const int nid = OBJ_obj2nid(algorithm->algorithm);
  result.Set("signatureAlgorithm",
             nid != NID_undef ? std::string(OBJ_nid2ln(nid)) : OidText(algorithm->algorithm));
  int bits = 0;
  if (X509_get_signature_info(x509, nullptr, nullptr, &bits, nullptr) == 1) {
    result.Set("signatureSecurityBits", bits);
  }
}

void DescribeConstraints(Napi::Object& result, Extensions extensions) {
  const Napi::Env env = result.Env();
  if (const auto basic =
          Decoded<BASIC_CONSTRAINTS, BASIC_CONSTRAINTS_free>(extensions, NID_basic_constraints)) {
    result.Set("ca", basic->ca != 0);
    if (basic->pathlen != nullptr) {
      // ASN1_INTEGER_get returns a long, which has 32 bits on Windows.
      int64_t length = 0;
      if (ASN1_INTEGER_get_int64(&length, basic->pathlen) != 1) length = -1;
      result.Set("pathLength", static_cast<double>(length));
    }
  }
  if (const auto names =
          Decoded<NAME_CONSTRAINTS, NAME_CONSTRAINTS_free>(extensions, NID_name_constraints)) {
    const auto base = [&](const GENERAL_SUBTREE* tree) { return FromGeneralName(env, tree->base); };
    result.Set("permitted", FromList(env, Items<GENERAL_SUBTREE>(names->permittedSubtrees), base));
    result.Set("excluded", FromList(env, Items<GENERAL_SUBTREE>(names->excludedSubtrees), base));
  }
  const auto policies =
      Decoded<CERTIFICATEPOLICIES, CERTIFICATEPOLICIES_free>(extensions, NID_certificate_policies);
  result.Set("policies", FromList(env, Items<POLICYINFO>(policies.get()),
                                  [](const POLICYINFO* info) { return OidText(info->policyid); }));
}

void DescribeUsages(Napi::Object& result, Extensions extensions) {
  const Napi::Env env = result.Env();
  const auto bytes = [&](int nid) {
    return FromAsn1Bytes(env, Decoded<ASN1_STRING, ASN1_STRING_free>(extensions, nid).get());
  };
  result.Set("keyUsage", bytes(NID_key_usage));
  result.Set("netscapeType", bytes(NID_netscape_cert_type));
  result.Set("subjectKeyId", bytes(NID_subject_key_identifier));
  const auto usages =
      Decoded<EXTENDED_KEY_USAGE, EXTENDED_KEY_USAGE_free>(extensions, NID_ext_key_usage);
  result.Set("extendedKeyUsage", FromOids(env, usages.get()));
}

void DescribePointers(Napi::Object& result, Extensions extensions) {
  const Napi::Env env = result.Env();
  const auto points = [&](int nid) {
    return FromDistributionPoints(
        env, Decoded<CRL_DIST_POINTS, CRL_DIST_POINTS_free>(extensions, nid).get());
  };
  result.Set("crlPoints", points(NID_crl_distribution_points));
  result.Set("deltaCrlPoints", points(NID_freshest_crl));
  const auto access =
      Decoded<AUTHORITY_INFO_ACCESS, AUTHORITY_INFO_ACCESS_free>(extensions, NID_info_access);
  result.Set(
      "access",
      FromList(env, Items<ACCESS_DESCRIPTION>(access.get()), [&](const ACCESS_DESCRIPTION* item) {
        return Tuple(env, OidText(item->method), FromGeneralName(env, item->location));
      }));
  if (const auto id = AuthorityKeyId(extensions)) {
    result.Set("authorityKeyId", FromAsn1Bytes(env, id->keyid));
  }
}

Napi::Value DescribeCertificate(const Napi::CallbackInfo& call) {
  const Napi::Env env = call.Env();
  const Certificate certificate = Parsed(call[0]);
  X509* x509 = certificate.x509();
  Extensions extensions = X509_get0_extensions(x509);
  Napi::Object result = Napi::Object::New(env);
  result.Set("version", static_cast<double>(X509_get_version(x509)) + 1);
  result.Set("subject", FromName(env, X509_get_subject_name(x509)));
  result.Set("issuer", FromName(env, X509_get_issuer_name(x509)));
  result.Set("serialNumber", HexText(X509_get0_serialNumber(x509)));
  result.Set("notBefore", FromOptional(env, certificate.validity().start));
  result.Set("notAfter", FromOptional(env, certificate.validity().end));
  result.Set("key", DescribeKey(env, x509));
  result.Set("extensions", FromExtensions(env, extensions));
  const auto names = Decoded<GENERAL_NAMES, GENERAL_NAMES_free>(extensions, NID_subject_alt_name);
  result.Set("altNames", FromGeneralNames(env, names.get()));
  result.Set("selfSigned", (X509_get_extension_flags(x509) & EXFLAG_SS) != 0);
  result.Set("trusted", FromOids(env, X509_get0_trust_objects(x509)));
  result.Set("rejected", FromOids(env, X509_get0_reject_objects(x509)));
  DescribeSignature(result, x509);
  DescribeConstraints(result, extensions);
  DescribeUsages(result, extensions);
  DescribePointers(result, extensions);
  return result;
}

Napi::Value CheckCertificate(const Napi::CallbackInfo& call) {
  return Napi::Boolean::New(call.Env(), Parsed(call[0]).parser() == Certificate::Parser::kLean);
}

Napi::Value FormatSubject(const Napi::CallbackInfo& call) {
  const Certificate certificate = Parsed(call[0]);
  const auto flags = static_cast<uint32_t>(ToInt(call[1]));
  return FromBytes(call.Env(), NameText(X509_get_subject_name(certificate.x509()), flags));
}

Napi::Value CheckPurpose(const Napi::CallbackInfo& call) {
  const Certificate certificate = Parsed(call[0]);
  const int purpose = ToInt(call[1]);
  const int as_ca = ToBool(call[2]) ? 1 : 0;
  return Napi::Number::New(call.Env(), X509_check_purpose(certificate.x509(), purpose, as_ca));
}

}  // namespace

void ExportCertificate(Napi::Object exports) {
  Export<CheckCertificate>(exports, "checkCertificate");
  Export<DescribeCertificate>(exports, "describeCertificate");
  Export<FormatSubject>(exports, "formatSubject");
  Export<CheckPurpose>(exports, "checkPurpose");
}

}  // namespace certpath
