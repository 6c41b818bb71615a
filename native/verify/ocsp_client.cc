#include "verify/ocsp_client.h"

#include <algorithm>
#include <array>
#include <tuple>
#include <vector>

#include "libcrypto/text.h"

namespace certpath {
namespace {

using BasicPtr = Owned<OCSP_BASICRESP, OCSP_BASICRESP_free>;
using IdPtr = Owned<OCSP_CERTID, OCSP_CERTID_free>;
using RequestPtr = Owned<OCSP_REQUEST, OCSP_REQUEST_free>;
using ResponsePtr = Owned<OCSP_RESPONSE, OCSP_RESPONSE_free>;
using Fault = OcspAnswer::Fault;

// RFC 8954, 2.1.
constexpr int kNonceBytes = 32;

// A responder that signs in advance picks the CertID's digest itself, whatever the request used.
constexpr std::array kIdDigests = {"SHA1",     "SHA224",     "SHA256",     "SHA384",
                                   "SHA512",   "SHA512-224", "SHA512-256", "SHA3-224",
                                   "SHA3-256", "SHA3-384",   "SHA3-512",   "SM3"};

OcspAnswer Faulty(Fault fault, std::string detail) {
  OcspAnswer answer;
  answer.fault = fault;
  answer.detail = std::move(detail);
  return answer;
}

// The newest entry is OCSP's own, and may say why the signer's path failed.
std::string LastReason() {
  const char* data = nullptr;
  int flags = 0;
  const char* reason = ERR_reason_error_string(ERR_peek_last_error_data(&data, &flags));
  if (reason == nullptr) return "its signer does not speak for the certificate's issuer";
  const bool has_text = (flags & ERR_TXT_STRING) != 0 && data != nullptr && *data != '\0';
  return has_text ? std::string(reason) + " (" + data + ")" : reason;
}

bool IsVouchedFor(OCSP_BASICRESP* basic, X509* issuer, STACK_OF(X509) * issuer_alone) {
  // The issuer is the one anchor, so no other CA of its chain can delegate.
  const StorePtr store(Require(X509_STORE_new(), "make a store"));
  Require(X509_STORE_add_cert(store.get(), issuer) == 1 &&
              X509_STORE_set_flags(store.get(), X509_V_FLAG_PARTIAL_CHAIN) == 1,
          "fill a store");
  // NOCHAIN: the response's certificates may supply the signer, but no path for it.
  // NOEXPLICIT: no trust setting makes up for a missing delegation.
  return OCSP_basic_verify(basic, issuer_alone, store.get(), OCSP_NOCHAIN | OCSP_NOEXPLICIT) == 1;
}

// RFC 6960, 4.4. libcrypto does not look.
bool HasUnknownCriticalExtension(OCSP_BASICRESP* basic, OCSP_SINGLERESP* single) {
  const int nonce = OCSP_BASICRESP_get_ext_by_NID(basic, NID_id_pkix_OCSP_Nonce, -1);
  int critical = OCSP_BASICRESP_get_ext_by_critical(basic, 1, -1);
  if (critical >= 0 && critical == nonce) {
    critical = OCSP_BASICRESP_get_ext_by_critical(basic, 1, critical);
  }
  return critical >= 0 || OCSP_SINGLERESP_get_ext_by_critical(single, 1, -1) >= 0;
}

OcspAnswer ReadStatus(OCSP_SINGLERESP* single, OcspFreshness freshness) {
  int reason = -1;
  ASN1_GENERALIZEDTIME* revoked_at = nullptr;
  ASN1_GENERALIZEDTIME* this_update = nullptr;
  ASN1_GENERALIZEDTIME* next_update = nullptr;
  OcspAnswer answer;
  answer.status = OCSP_single_get0_status(single, &reason, &revoked_at, &this_update, &next_update);
  answer.this_update = EpochSeconds(this_update);
  answer.next_update = EpochSeconds(next_update);
  answer.revoked_at = EpochSeconds(revoked_at);
  if (reason >= 0) answer.reason = reason;

  ERR_clear_error();
  const long max_age = next_update != nullptr ? -1 : freshness.max_age;
  if (OCSP_check_validity(this_update, next_update, freshness.skew, max_age) != 1) {
    answer.fault = Fault::kStale;
    answer.detail = LibcryptoReason();
  } else if (!answer.this_update || (next_update != nullptr && !answer.next_update)) {
    answer.fault = Fault::kMalformed;
    answer.detail = "one of its dates is malformed";
  }
  return answer;
}

ASN1_INTEGER* SerialIn(OCSP_CERTID* id) {
  ASN1_INTEGER* serial = nullptr;
  OCSP_id_get0_info(nullptr, nullptr, nullptr, &serial, id);
  return serial;
}

std::vector<OCSP_SINGLERESP*> EntriesFor(OCSP_REQUEST* request, OCSP_BASICRESP* basic,
                                         X509* issuer) {
  const ASN1_INTEGER* asked = SerialIn(OCSP_onereq_get0_id(OCSP_request_onereq_get0(request, 0)));
  std::vector<OCSP_SINGLERESP*> entries;
  for (const char* name : kIdDigests) {
    const EVP_MD* digest = EVP_get_digestbyname(name);
    const IdPtr id(digest != nullptr ? OCSP_cert_to_id(digest, nullptr, issuer) : nullptr);
    if (!id) continue;
    Require(ASN1_STRING_copy(SerialIn(id.get()), asked) == 1, "make an OCSP id");
    for (int at = OCSP_resp_find(basic, id.get(), -1); at >= 0;
         at = OCSP_resp_find(basic, id.get(), at)) {
      entries.push_back(OCSP_resp_get0(basic, at));
    }
  }
  return entries;
}

// Of entries that disagree, a revocation wins wherever it stands, and a lasting one over a hold.
auto Precedence(const OcspAnswer& answer) {
  const bool revoked = answer.status == V_OCSP_CERTSTATUS_REVOKED;
  return std::tuple(revoked, revoked && answer.reason != OCSP_REVOKED_STATUS_CERTIFICATEHOLD,
                    answer.fault == Fault::kNone, answer.status == V_OCSP_CERTSTATUS_UNKNOWN,
                    answer.this_update);
}

OcspAnswer Judge(OCSP_REQUEST* request, OCSP_BASICRESP* basic, const CertificatePtr& issuer,
                 OcspFreshness freshness) {
  const X509Stack issuer_alone = StackOf({issuer});
  ERR_clear_error();
  if (!IsVouchedFor(basic, issuer->x509(), issuer_alone.get())) {
    return Faulty(Fault::kUntrusted, LastReason());
  }
  std::vector<OcspAnswer> answers;
  for (OCSP_SINGLERESP* single : EntriesFor(request, basic, issuer->x509())) {
    OcspAnswer& answer = answers.emplace_back(ReadStatus(single, freshness));
    // Above zero, the nonces match or we sent none.
    if (OCSP_check_nonce(request, basic) <= 0) {
      answer.fault = Fault::kStale;
      answer.detail = "it does not repeat the request's nonce";
    }
    if (HasUnknownCriticalExtension(basic, single)) {
      answer.fault = Fault::kMalformed;
      answer.detail = "it has an unknown critical extension";
    }
  }
  if (answers.empty()) return Faulty(Fault::kUntrusted, "it is about another certificate");

  OcspAnswer answer = *std::max_element(
      answers.begin(), answers.end(),
      [](const OcspAnswer& a, const OcspAnswer& b) { return Precedence(a) < Precedence(b); });
  X509* signer = nullptr;
  if (OCSP_resp_get0_signer(basic, &signer, issuer_alone.get()) == 1) {
    answer.signer_expiry = EpochSeconds(X509_get0_notAfter(signer));
  }
  return answer;
}

}  // namespace

std::string MakeOcspRequest(const Certificate& subject, const Certificate& issuer,
                            bool with_nonce) {
  const RequestPtr request(Require(OCSP_REQUEST_new(), "make an OCSP request"));
  // The default digest, SHA-1, is the one that all responders know (RFC 5019, 2.1.1).
  IdPtr id(Require(OCSP_cert_to_id(nullptr, subject.x509(), issuer.x509()), "make an OCSP id"));
  Require(OCSP_request_add0_id(request.get(), id.get()), "fill an OCSP request");
  static_cast<void>(id.release());  // NOLINT(bugprone-unused-return-value)
  if (with_nonce) {
    Require(OCSP_request_add1_nonce(request.get(), nullptr, kNonceBytes) == 1, "make a nonce");
  }
  return Encode(i2d_OCSP_REQUEST, request.get());
}

OcspAnswer JudgeOcspResponse(const std::string& request, const std::string& response,
                             const CertificatePtr& issuer, OcspFreshness freshness) {
  const unsigned char* cursor = Unsigned(request);
  const RequestPtr asked(d2i_OCSP_REQUEST(nullptr, &cursor, LengthOf(request)));
  if (!asked || OCSP_request_onereq_count(asked.get()) != 1) {
    throw Failure("INVALID_ARGUMENT", "Expected an OCSP request about one certificate.");
  }

  cursor = Unsigned(response);
  const ResponsePtr outer(d2i_OCSP_RESPONSE(nullptr, &cursor, LengthOf(response)));
  if (!outer || cursor != Unsigned(response) + response.size()) {
    return Faulty(Fault::kMalformed, "it is not an OCSP response");
  }
  const int status = OCSP_response_status(outer.get());
  if (status != OCSP_RESPONSE_STATUS_SUCCESSFUL) {
    return Faulty(Fault::kMalformed,
                  std::string("it is the error ") + OCSP_response_status_str(status));
  }
  const BasicPtr basic(OCSP_response_get1_basic(outer.get()));
  if (!basic) return Faulty(Fault::kMalformed, "it holds no basic OCSP response");
  return Judge(asked.get(), basic.get(), issuer, freshness);
}

}  // namespace certpath
