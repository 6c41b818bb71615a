#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "verify/outcome.h"
#include "verify/store.h"

namespace certpath {

class ProvenLinks;

// What the application decides while libcrypto verifies. An empty answer aborts the run.
class Application {
 public:
  enum class Question {
    kCallback,  // the verify callback; the argument is `ok`
    kVerify,    // the replacement verify function
    kFindCrls,  // answered by Run::SetFoundCrls
  };

  virtual ~Application() = default;
  virtual std::optional<bool> Ask(Question question, int argument, X509_STORE_CTX* context) = 0;
};

// One X509_STORE_CTX, from init to its single verification, and the owner of all that it points to.
// One thread uses it at a time.
class Run {
 public:
  struct Rules {
    std::vector<int> tolerated;
    // OIDs that the target's extended key usage must list.
    std::vector<std::string> required_eku;
    // Go on after an error in order to list the others. The run still fails.
    bool collect_errors = false;
  };

  struct Shortcuts {
    bool crl_signatures = false;
    std::shared_ptr<ProvenLinks> links;
  };

  // Which questions the application wants.
  struct Questions {
    bool callback = false;
    bool verify = false;
    bool find_crls = false;
  };

  // `raw_key`, a SubjectPublicKeyInfo, takes the place of a target.
  explicit Run(std::shared_ptr<Store> store,
               const std::optional<std::string>& property_query = std::nullopt,
               const std::optional<std::string>& raw_key = std::nullopt);
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;

  // Some hooks can only be set on a store. All are in trampolines.cc.
  static void InstallHooks(X509_STORE* store);

  X509_STORE_CTX* context() const { return context_.get(); }

  void SetTarget(const CertificatePtr& target);
  void SetRawKey(const std::string& der);
  void SetUntrusted(const Certificates& certificates);
  void SetTrustedStack(const Certificates& certificates);
  void SetCrls(const Crls& crls);
  void SetFoundCrls(const Crls& crls);
  void SetChain(const Certificates& certificates);
  void SetCurrentCertificate(X509_STORE_CTX* context, const CertificatePtr& certificate);
  void SetRules(Rules rules) { rules_ = std::move(rules); }
  void SetShortcuts(Shortcuts shortcuts) { shortcuts_ = std::move(shortcuts); }
  void SetApplication(Application* application, Questions questions);

  // With `first_untrusted` it is X509_STORE_CTX_verify, otherwise X509_verify_cert.
  Outcome Verify(bool first_untrusted = false);
  // libcrypto's own verify function, for a replacement to call.
  bool VerifyByDefault();

  // Null for a certificate that libcrypto has loaded by itself.
  CertificatePtr Find(const X509* x509) const;
  Bytes BytesOf(X509* x509) const;

 private:
  void InstallHooks();
  static Run* Of(X509_STORE_CTX* context);
  template <typename Result, typename Body>
  static Result Hook(X509_STORE_CTX* context, Body body) noexcept;

  int OnCallback(int ok, X509_STORE_CTX* context);
  int OnVerify();
  int OnCheckCrl(X509_STORE_CTX* context, X509_CRL* crl);
  int OnFindIssuer(X509** issuer, X509_STORE_CTX* context, X509* subject);
  STACK_OF(X509) * OnFindCertificates(X509_STORE_CTX* context, const X509_NAME* subject);
  STACK_OF(X509_CRL) * OnFindCrls(X509_STORE_CTX* context, const X509_NAME* issuer);

  bool Ask(Application::Question question, int argument, X509_STORE_CTX* context);
  bool WouldAlterStore(int error, const X509* x509) const;
  bool SkipsAnchorsPolicyError(X509_STORE_CTX* context) const;
  bool HasRequiredEku() const;
  Problem ProblemIn(X509_STORE_CTX* context) const;
  bool HasRefusal() const;
  EVP_PKEY* HoldRawKey(const std::string& der);
  X509Stack Hold(const Certificates& certificates);

  std::shared_ptr<Store> store_;
  Certificates certificates_;
  Crls crls_;
  Crls found_crls_;
  std::vector<KeyPtr> raw_keys_;
  X509Stack untrusted_;
  X509Stack trusted_;
  CrlStack crl_stack_;
  StoreContextPtr context_;

  Rules rules_;
  Shortcuts shortcuts_;
  Application* application_ = nullptr;
  Questions questions_;
  CrlSignature::Excuse* excuse_ = nullptr;
  std::vector<Problem> problems_;
  bool aborted_ = false;
};

}  // namespace certpath
