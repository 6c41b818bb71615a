#include "verify/run.h"

#include <algorithm>

#include "libcrypto/library.h"

namespace certpath {

constexpr size_t kUsualChain = 4;

Run::Run(std::shared_ptr<Store> store, const std::optional<std::string>& property_query,
         const std::optional<std::string>& raw_key)
    : store_(std::move(store)),
      context_(Require(
          X509_STORE_CTX_new_ex(nullptr, property_query ? property_query->c_str() : nullptr),
          "make a context")) {
  int ready = 0;
  if (raw_key) {
    EVP_PKEY* key = HoldRawKey(*raw_key);
    ready = X509_STORE_CTX_init_rpk(context(), store_->get(), key);
  } else {
    ready = X509_STORE_CTX_init(context(), store_->get(), nullptr, nullptr);
  }
  Require(ready == 1, "initialise a context");
  InstallHooks();
  certificates_.reserve(kUsualChain);
}

EVP_PKEY* Run::HoldRawKey(const std::string& der) {
  if (X509_STORE_CTX_init_rpk == nullptr || X509_STORE_CTX_set0_rpk == nullptr) {
    throw Failure("UNSUPPORTED", "Raw public keys need OpenSSL 3.2 or later; the loaded one is " +
                                     LoadedLibcrypto()->version + ".");
  }
  const unsigned char* cursor = Unsigned(der);
  KeyPtr key(d2i_PUBKEY(nullptr, &cursor, LengthOf(der)));
  if (!key) throw Failure("INVALID_KEY", "Not a public key: " + LibcryptoReason() + ".");
  return raw_keys_.emplace_back(std::move(key)).get();
}

X509Stack Run::Hold(const Certificates& certificates) {
  certificates_.insert(certificates_.end(), certificates.begin(), certificates.end());
  return StackOf(certificates);
}

void Run::SetTarget(const CertificatePtr& target) {
  certificates_.push_back(target);
  X509_STORE_CTX_set_cert(context(), target->x509());
}

void Run::SetRawKey(const std::string& der) {
  EVP_PKEY* key = HoldRawKey(der);
  X509_STORE_CTX_set0_rpk(context(), key);
}

void Run::SetUntrusted(const Certificates& certificates) {
  untrusted_ = Hold(certificates);
  X509_STORE_CTX_set0_untrusted(context(), untrusted_.get());
}

void Run::SetTrustedStack(const Certificates& certificates) {
  trusted_ = Hold(certificates);
  X509_STORE_CTX_set0_trusted_stack(context(), trusted_.get());
}

void Run::SetCrls(const Crls& crls) {
  CrlStack stack;
  for (const auto& crl : crls) stack.Push(crl->get());
  crls_ = crls;
  crl_stack_ = std::move(stack);
  X509_STORE_CTX_set0_crls(context(), crl_stack_.get());
}

void Run::SetFoundCrls(const Crls& crls) { found_crls_ = crls; }

void Run::SetChain(const Certificates& certificates) {
  if (certificates.empty()) throw Failure("INVALID_ARGUMENT", "A chain must not be empty.");
  X509Stack chain = Hold(certificates);
  for (const CertificatePtr& certificate : certificates) {
    // The later checks read the cached extensions without making sure that they are there.
    X509_check_purpose(certificate->x509(), -1, 0);
    X509_up_ref(certificate->x509());
  }
  X509_STORE_CTX_set0_verified_chain(context(), chain.release());
}

void Run::SetCurrentCertificate(X509_STORE_CTX* context, const CertificatePtr& certificate) {
  if (certificate) certificates_.push_back(certificate);
  X509_STORE_CTX_set_current_cert(context, certificate ? certificate->x509() : nullptr);
}

void Run::SetApplication(Application* application, Questions questions) {
  application_ = application;
  questions_ = questions;
}

CertificatePtr Run::Find(const X509* x509) const {
  for (const CertificatePtr& certificate : certificates_) {
    if (certificate->x509() == x509) return certificate;
  }
  return store_->Find(x509);
}

Bytes Run::BytesOf(X509* x509) const {
  if (x509 == nullptr) return nullptr;
  if (const CertificatePtr certificate = Find(x509)) return certificate->bytes();
  return std::make_shared<const std::string>(Encode(i2d_X509_AUX, x509));
}

Problem Run::ProblemIn(X509_STORE_CTX* context) const {
  const int code = X509_STORE_CTX_get_error(context);
  return {code != X509_V_OK ? code : X509_V_ERR_UNSPECIFIED,
          X509_STORE_CTX_get_error_depth(context),
          BytesOf(X509_STORE_CTX_get_current_cert(context)), false, context != context_.get()};
}

bool Run::HasRefusal() const {
  return std::any_of(problems_.begin(), problems_.end(), [](const Problem& problem) {
    return !problem.waived && !problem.in_crl_path;
  });
}

Outcome Run::Verify(bool first_untrusted) {
  Outcome outcome;
  outcome.status = first_untrusted ? X509_STORE_CTX_verify(context()) : X509_verify_cert(context());
  if (aborted_ || outcome.status > 1) outcome.status = -1;
  if (HasRefusal()) {
    outcome.status = std::min(outcome.status, 0);
  } else if (outcome.status != 1) {
    problems_.push_back(ProblemIn(context()));
  }
  outcome.problems = std::move(problems_);
  outcome.chain.reserve(kUsualChain);
  for (X509* x509 : Items<X509>(X509_STORE_CTX_get0_chain(context()))) {
    outcome.chain.push_back(BytesOf(x509));
  }
  outcome.untrusted_count = X509_STORE_CTX_get_num_untrusted(context());
  outcome.policies = PolicySet::Of(context());
  if (const char* host = X509_VERIFY_PARAM_get0_peername(X509_STORE_CTX_get0_param(context()))) {
    outcome.matched_host = host;
  }
  return outcome;
}

}  // namespace certpath
