#include "issue/certificate_draft.h"

#include "libcrypto/text.h"

namespace certpath {
namespace {

void SetSubject(X509* certificate, const CertificateDraft& draft) {
  const Owned<X509_NAME, X509_NAME_free> name(Require(X509_NAME_new(), "make a name"));
  for (const auto& [type, value] : draft.subject) {
    if (X509_NAME_add_entry_by_OBJ(name.get(), ParseObject(type).get(), MBSTRING_UTF8,
                                   Unsigned(value), LengthOf(value), -1, 0) != 1) {
      throw Failure("INVALID_ARGUMENT", "The subject's " + type +
                                            " cannot have that value: " + LibcryptoReason() + ".");
    }
  }
  Require(X509_set_subject_name(certificate, name.get()) == 1, "set the subject");
}

// X509_set_pubkey would encode the key and then decode it, which is most of a certificate's cost on
// OpenSSL 3.0. This copies the two fields instead.
void SetPublicKey(X509* certificate, const std::string& der) {
  const unsigned char* cursor = Unsigned(der);
  const unsigned char* end = cursor + LengthOf(der);
  long length = 0;
  int tag = 0;
  int tag_class = 0;
  Owned<X509_ALGOR, X509_ALGOR_free> algorithm;
  Asn1StringPtr bits;
  if (ASN1_get_object(&cursor, &length, &tag, &tag_class, end - cursor) == V_ASN1_CONSTRUCTED) {
    algorithm.reset(d2i_X509_ALGOR(nullptr, &cursor, end - cursor));
  }
  if (algorithm) bits.reset(d2i_ASN1_BIT_STRING(nullptr, &cursor, end - cursor));
  if (!bits || cursor != end || ViewOf(bits.get()).empty()) {
    throw Failure("INVALID_KEY", "Not a SubjectPublicKeyInfo.");
  }

  X509_PUBKEY* field = Mutable(X509_get_X509_PUBKEY(certificate));
  const std::string_view key = ViewOf(bits.get());
  MemoryPtr<unsigned char> copy(
      static_cast<unsigned char*>(OPENSSL_memdup(key.data(), key.size())));
  Require(copy && X509_PUBKEY_set0_param(field, OBJ_nid2obj(NID_undef), V_ASN1_UNDEF, nullptr,
                                         copy.get(), LengthOf(key)) == 1,
          "set the public key");
  static_cast<void>(copy.release());
  X509_ALGOR* target = nullptr;
  X509_PUBKEY_get0_param(nullptr, nullptr, nullptr, &target, field);
  Require(X509_ALGOR_copy(target, algorithm.get()) == 1, "set the public key");
}

void AddOwnExtension(X509* certificate, const CertificateDraft::Extension& own) {
  const Asn1ObjectPtr oid = ParseObject(own.oid);
  // RFC 5280, 4.2: no extension may appear twice.
  if (X509_get_ext_by_OBJ(certificate, oid.get(), -1) >= 0) {
    throw Failure("INVALID_ARGUMENT", "The certificate has the extension " + own.oid + " already.");
  }
  const Owned<X509_EXTENSION, X509_EXTENSION_free> extension(X509_EXTENSION_create_by_OBJ(
      nullptr, oid.get(), own.critical ? 1 : 0, MakeString(V_ASN1_OCTET_STRING, own.der).get()));
  Require(extension && X509_add_ext(certificate, extension.get(), -1) == 1, "add an extension");
}

}  // namespace

SignedCertificate SignCertificate(const Signer& signer, const CertificateDraft& draft) {
  const X509Ptr owner(Require(X509_new_ex(nullptr, nullptr), "make a certificate"));
  X509* certificate = owner.get();
  SignedCertificate result;
  if (draft.public_key) {
    SetPublicKey(certificate, *draft.public_key);
  } else {
    Key::Encoded key = Key::Generate(draft.key_type).Encode();
    SetPublicKey(certificate, key.public_key);
    result.private_key = std::move(key.private_key);
  }
  SetSubject(certificate, draft);
  const X509* issuer = signer.has_certificate() ? signer.certificate() : certificate;
  Require(X509_set_version(certificate, X509_VERSION_3) == 1 &&
              X509_set_serialNumber(certificate, ParseHexInteger(draft.serial).get()) == 1 &&
              X509_set_issuer_name(certificate, X509_get_subject_name(issuer)) == 1 &&
              X509_set1_notBefore(certificate, MakeTime(draft.not_before).get()) == 1 &&
              X509_set1_notAfter(certificate, MakeTime(draft.not_after).get()) == 1,
          "fill in a certificate");

  AddExtensions(certificate, draft);
  Require(
      X509_add1_ext_i2d(certificate, NID_subject_key_identifier, KeyIdentifierOf(certificate).get(),
                        0, X509V3_ADD_DEFAULT) == 1 &&
          (!signer.has_certificate() || X509_add_ext(certificate, signer.identifier(), -1) == 1),
      "add the key identifiers");
  for (const auto& extension : draft.extensions) AddOwnExtension(certificate, extension);

  Require(X509_sign(certificate, signer.key().get(), signer.key().Digest()) > 0,
          "sign a certificate");
  result.der = Encode(i2d_X509, certificate);
  return result;
}

}  // namespace certpath
