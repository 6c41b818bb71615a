// The functions that libcrypto calls back during a Run.

#include <algorithm>
#include <utility>

#include "libcrypto/text.h"
#include "verify/run.h"
#include "verify/shortcuts/proven_links.h"

namespace certpath {
namespace {

// libcrypto's own functions, which only a context can tell.
struct Defaults {
  X509_STORE_CTX_verify_fn verify;
  X509_STORE_CTX_check_crl_fn check_crl;
  X509_STORE_CTX_lookup_crls_fn lookup_crls;
};

const Defaults& LibcryptoDefaults() {
  static const Defaults defaults = [] {
    const StoreContextPtr context(
        Require(X509_STORE_CTX_new_ex(nullptr, nullptr), "make a context"));
    Require(X509_STORE_CTX_init(context.get(), nullptr, nullptr, nullptr) == 1, "make a context");
    return Defaults{X509_STORE_CTX_get_verify(context.get()),
                    X509_STORE_CTX_get_check_crl(context.get()),
                    X509_STORE_CTX_get_lookup_crls(context.get())};
  }();
  return defaults;
}

}  // namespace

// libcrypto checks the path of a CRL's issuer in a child context of its own making.
Run* Run::Of(X509_STORE_CTX* context) {
  X509_STORE_CTX* parent = X509_STORE_CTX_get0_parent_ctx(context);
  return static_cast<Run*>(X509_STORE_CTX_get_app_data(parent != nullptr ? parent : context));
}

// Zero and null mean failure to libcrypto. After an abort every hook fails, so that nothing can
// waive the errors that follow from it.
template <typename Result, typename Body>
Result Run::Hook(X509_STORE_CTX* context, Body body) noexcept {
  Run* run = Of(context);
  if (run == nullptr || run->aborted_) return Result{};
  try {
    return body(*run);
  } catch (...) {
    run->aborted_ = true;
    return Result{};
  }
}

void Run::InstallHooks(X509_STORE* store) {
  LibcryptoDefaults();
  // X509_build_chain has no Run. Its caller holds the Store::Search. Each `auto` is const from 4.0.
  X509_STORE_set_get_issuer(store, [](X509** issuer, X509_STORE_CTX* context, auto* given) {
    auto* subject = Mutable(given);
    if (Of(context) == nullptr) return X509_STORE_CTX_get1_issuer(issuer, context, subject);
    return Hook<int>(context, [&](Run& run) { return run.OnFindIssuer(issuer, context, subject); });
  });
  X509_STORE_set_lookup_certs(store, [](auto* view, const X509_NAME* subject) {
    auto* context = Mutable(view);
    if (Of(context) == nullptr) return X509_STORE_CTX_get1_certs(context, subject);
    return Hook<STACK_OF(X509)*>(
        context, [&](Run& run) { return run.OnFindCertificates(context, subject); });
  });
  X509_STORE_set_check_crl(store, [](X509_STORE_CTX* context, X509_CRL* crl) {
    return Hook<int>(context, [&](Run& run) { return run.OnCheckCrl(context, crl); });
  });
  X509_STORE_set_lookup_crls(store, [](const X509_STORE_CTX* view, const X509_NAME* issuer) {
    auto* context = const_cast<X509_STORE_CTX*>(view);
    return Hook<STACK_OF(X509_CRL)*>(context,
                                     [&](Run& run) { return run.OnFindCrls(context, issuer); });
  });
}

void Run::InstallHooks() {
  Require(X509_STORE_CTX_set_app_data(context(), this) == 1, "initialise a context");
  X509_STORE_CTX_set_verify_cb(context(), [](int ok, X509_STORE_CTX* context) {
    return Hook<int>(context, [&](Run& run) { return run.OnCallback(ok, context); });
  });
  X509_STORE_CTX_set_verify(context(), [](X509_STORE_CTX* context) {
    return Hook<int>(context, [](Run& run) { return run.OnVerify(); });
  });
}

bool Run::Ask(Application::Question question, int argument, X509_STORE_CTX* context) {
  // With Node's libcrypto, the application's own crypto calls would find these errors.
  ERR_clear_error();
  const std::optional<bool> answer = application_->Ask(question, argument, context);
  if (!answer) aborted_ = true;
  return !aborted_ && *answer;
}

// Once past the error that a certificate's address blocks (RFC 3779) are out of order, libcrypto
// sorts them in place. If the certificate is the store's, every later run would find nothing wrong.
bool Run::WouldAlterStore(int error, const X509* x509) const {
  return error == X509_V_ERR_INVALID_EXTENSION && x509 != nullptr &&
         X509_get_ext_by_NID(x509, NID_sbgp_ipAddrBlock, -1) >= 0 &&
         std::none_of(certificates_.begin(), certificates_.end(),
                      [x509](const CertificatePtr& own) { return own->x509() == x509; });
}

// libcrypto does not read an anchor's policies, but once another certificate's are invalid, it
// reports every certificate that is marked so. A shared anchor is marked, since it was completed.
bool Run::SkipsAnchorsPolicyError(X509_STORE_CTX* context) const {
  const int top = Items<X509>(X509_STORE_CTX_get0_chain(context)).size() - 1;
  if (X509_STORE_CTX_get_error(context) != X509_V_ERR_INVALID_POLICY_EXTENSION ||
      X509_STORE_CTX_get_error_depth(context) != top || problems_.empty()) {
    return false;
  }
  const int depth = problems_.back().depth;
  X509_STORE_CTX_set_error_depth(context, depth);
  X509_STORE_CTX_set_current_cert(context, Items<X509>(X509_STORE_CTX_get0_chain(context))[depth]);
  return true;
}

int Run::OnCallback(int ok, X509_STORE_CTX* context) {
  if (ok != 0) {
    return !questions_.callback || Ask(Application::Question::kCallback, ok, context) ? 1 : 0;
  }
  if (excuse_ != nullptr && excuse_->Covers(context)) return 1;
  if (SkipsAnchorsPolicyError(context)) return 1;

  Problem problem = ProblemIn(context);
  X509* current = X509_STORE_CTX_get_current_cert(context);
  const int depth = problem.depth;
  const auto& tolerated = rules_.tolerated;
  problem.waived = std::find(tolerated.begin(), tolerated.end(), problem.code) != tolerated.end();
  if (!problem.waived && questions_.callback) {
    problem.waived = Ask(Application::Question::kCallback, ok, context);
    if (!problem.waived) problem = ProblemIn(context);
  }
  const bool must_stop = WouldAlterStore(problem.code, current);
  if (must_stop) problem.waived = false;
  // A CRL's path must fail when it has an error, for its parent to report that.
  const bool collects = rules_.collect_errors && !problem.in_crl_path && !aborted_ && !must_stop;
  const bool go_on = problem.waived || collects;
  problems_.push_back(std::move(problem));
  if (!go_on) return 0;

  // The revocation check keeps its place in these two fields, and would follow the callback's
  // values to the wrong certificate or through a null pointer.
  X509_STORE_CTX_set_error_depth(context, depth);
  X509_STORE_CTX_set_current_cert(context, current);
  if (excuse_ != nullptr) excuse_->NoteError(context);
  return 1;
}

bool Run::HasRequiredEku() const {
  const ExtendedKeyUsagePtr usages(static_cast<EXTENDED_KEY_USAGE*>(
      X509_get_ext_d2i(X509_STORE_CTX_get0_cert(context()), NID_ext_key_usage, nullptr, nullptr)));
  return std::all_of(rules_.required_eku.begin(), rules_.required_eku.end(), [&](const auto& oid) {
    const Asn1ObjectPtr required = ParseObject(oid);
    for (const ASN1_OBJECT* usage : Items<ASN1_OBJECT>(usages.get())) {
      if (OBJ_cmp(usage, required.get()) == 0) return true;
    }
    return false;
  });
}

bool Run::VerifyByDefault() { return LibcryptoDefaults().verify(context()) == 1; }

int Run::OnVerify() {
  if (!rules_.required_eku.empty() && !HasRequiredEku()) {
    X509_STORE_CTX_set_error(context(), X509_V_ERR_INVALID_PURPOSE);
    X509_STORE_CTX_set_error_depth(context(), 0);
    X509_STORE_CTX_set_current_cert(context(), X509_STORE_CTX_get0_cert(context()));
    if (OnCallback(0, context()) == 0) return 0;
  }

  const size_t before = problems_.size();
  if (questions_.verify) {
    if (!Ask(Application::Question::kVerify, 0, context())) return 0;
    // The replacement has overruled whatever the default function refused on its behalf.
    for (size_t i = before; i < problems_.size(); ++i) problems_[i].waived = true;
    return 1;
  }
  if (!shortcuts_.links || questions_.callback) return LibcryptoDefaults().verify(context());
  return shortcuts_.links->Verify(*this, LibcryptoDefaults().verify,
                                  [this] { return problems_.empty(); });
}

int Run::OnCheckCrl(X509_STORE_CTX* context, X509_CRL* crl) {
  const auto check = LibcryptoDefaults().check_crl;
  X509* issuer = X509_STORE_CTX_get0_current_issuer(context);
  if (!shortcuts_.crl_signatures || issuer == nullptr) return check(context, crl);

  const auto listed = std::find_if(crls_.begin(), crls_.end(),
                                   [crl](const auto& other) { return other->get() == crl; });
  const std::shared_ptr<const Crl> known = listed != crls_.end() ? *listed : store_->Find(crl);
  const CertificatePtr signer = Find(issuer);
  if (!known || (signer && !signer->has_complete_key())) return check(context, crl);
  X509_CRL* stand_in = known->signature().stand_in();
  if (stand_in == nullptr) return check(context, crl);
  // Anyone can get this far with a forged issuer, who must not have the CRL hashed twice.
  if (!known->signature().IsBy(issuer, *BytesOf(issuer))) return check(context, stand_in);

  CrlSignature::Excuse excuse(context);
  CrlSignature::Excuse* outer = std::exchange(excuse_, &excuse);
  const int result = check(context, stand_in);
  excuse_ = outer;
  return result;
}

int Run::OnFindIssuer(X509** issuer, X509_STORE_CTX* context, X509* subject) {
  const Store::Search search(*store_);
  X509* found = nullptr;
  const int result = X509_STORE_CTX_get1_issuer(&found, context, subject);
  X509Ptr owner(result > 0 ? found : nullptr);
  if (owner) search.HandOut(owner.get());
  *issuer = owner.release();
  return result;
}

STACK_OF(X509) * Run::OnFindCertificates(X509_STORE_CTX* context, const X509_NAME* subject) {
  const Store::Search search(*store_);
  OwnedStack<X509, X509_free> found(X509_STORE_CTX_get1_certs(context, subject));
  for (X509* certificate : Items<X509>(found.get())) search.HandOut(certificate);
  return static_cast<STACK_OF(X509)*>(found.release());
}

STACK_OF(X509_CRL) * Run::OnFindCrls(X509_STORE_CTX* context, const X509_NAME* issuer) {
  if (!questions_.find_crls) {
    const Store::Search search(*store_);
    OwnedStack<X509_CRL, X509_CRL_free> found(LibcryptoDefaults().lookup_crls(context, issuer));
    for (X509_CRL* crl : Items<X509_CRL>(found.get())) search.HandOut(crl);
    return static_cast<STACK_OF(X509_CRL)*>(found.release());
  }
  found_crls_.clear();
  if (!Ask(Application::Question::kFindCrls, 0, context)) return nullptr;
  CrlStack stack;
  for (const auto& crl : found_crls_) stack.Push(crl->get());
  for (const auto& crl : found_crls_) X509_CRL_up_ref(crl->get());
  return stack.release();
}

}  // namespace certpath
