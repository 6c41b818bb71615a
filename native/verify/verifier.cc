#include "verify/verifier.h"

#include <algorithm>

#include "libcrypto/library.h"
#include "libcrypto/text.h"

namespace certpath {

Verifier::Verifier(Settings settings) : settings_(std::move(settings)) {
  Run trial(settings_.store);
  Configure(trial, {});
  for (const std::string& oid : settings_.rules.required_eku) ParseObject(oid);
}

void Verifier::Configure(Run& run, const Request& request) const {
  X509_STORE_CTX* context = run.context();
  settings_.parameters.ApplyTo(context);
  request.parameters.ApplyTo(context);
  // Each of these two keeps what is set already. As in `openssl verify`, an explicit purpose wins
  // over the profile's, but the profile's trust id wins over the purpose's.
  if (settings_.profile) {
    InheritProfile(context, *settings_.profile, settings_.parameters.clear_flags.value_or(0));
  }
  if (settings_.parameters.purpose) InheritTrustOf(context, *settings_.parameters.purpose);

  // One reading of the clock serves the whole run, so that its window is exact.
  X509_VERIFY_PARAM* param = X509_STORE_CTX_get0_param(context);
  const unsigned long time_flags = X509_V_FLAG_USE_CHECK_TIME | X509_V_FLAG_NO_CHECK_TIME;
  if ((X509_VERIFY_PARAM_get_flags(param) & time_flags) == 0) {
    X509_VERIFY_PARAM_set_time(param, static_cast<time_t>(request.now));
  }

  Run::Rules rules = settings_.rules;
  rules.collect_errors = request.collect_errors.value_or(rules.collect_errors);
  run.SetRules(std::move(rules));
  run.SetCrls(settings_.crls);
  if (memory() && IsReviewedVersion()) run.SetShortcuts({true, {memory(), &memory()->links}});
}

Verifier::Loaded Verifier::Load(Run& run, Request& request) const {
  if (request.certificates.empty()) throw Failure("INVALID_ARGUMENT", "Expected a target.");
  const auto parser = memory() ? Certificate::Parser::kLean : Certificate::Parser::kOrdinary;
  Certificates loaded;
  loaded.reserve(request.certificates.size());
  Certificates unknown;
  for (std::string& bytes : request.certificates) {
    // libcrypto compares addresses in places, so each entry gets an object of its own, as it would
    // with no sharing.
    CertificatePtr known = memory() && !loaded.empty() ? memory()->issuers.Find(bytes) : nullptr;
    if (known && std::find(loaded.begin(), loaded.end(), known) != loaded.end()) known = nullptr;
    loaded.push_back(known ? known : ParseCertificate(std::move(bytes), parser));
    if (!known && loaded.size() > 1) unknown.push_back(loaded.back());
  }
  run.SetTarget(loaded.front());
  run.SetUntrusted({loaded.begin() + 1, loaded.end()});
  return {std::move(loaded), std::move(unknown)};
}

std::unique_ptr<Run> Verifier::Prepare(Request request) const {
  auto run = std::make_unique<Run>(settings_.store);
  Configure(*run, request);
  Load(*run, request);
  return run;
}

std::vector<uint32_t> Verifier::PlacesOf(const Items<X509>& chain,
                                         const Certificates& request) const {
  std::vector<uint32_t> places;
  places.reserve(chain.size());
  for (const X509* link : chain) {
    const auto given = std::find_if(request.begin(), request.end(),
                                    [link](const auto& one) { return one->x509() == link; });
    if (given != request.end()) {
      places.push_back(2 * static_cast<uint32_t>(given - request.begin()));
    } else if (const std::optional<uint32_t> place = settings_.store->PlaceOf(link)) {
      places.push_back(2 * *place + 1);
    } else {
      return {};
    }
  }
  return places;
}

Outcome Verifier::Verify(Request request) const {
  Run run(settings_.store);
  Configure(run, request);
  const Loaded loaded = Load(run, request);
  Outcome outcome = run.Verify();
  if (!memory() || outcome.status < 0) return outcome;

  if (outcome.status == 1 && outcome.problems.empty()) {
    const Items<X509> chain(X509_STORE_CTX_get0_chain(run.context()));
    for (int depth = 1; depth < outcome.untrusted_count && depth < chain.size(); ++depth) {
      for (const CertificatePtr& certificate : loaded.unknown) {
        if (certificate->x509() == chain[depth]) memory()->issuers.Admit(certificate);
      }
    }
    if (settings_.gives_places && !outcome.policies && !outcome.matched_host) {
      outcome.places = PlacesOf(chain, loaded.all);
    }
  }

  Window window(request.parameters.time.value_or(settings_.parameters.time.value_or(request.now)));
  for (const CertificatePtr& certificate : loaded.all) window.Avoid(certificate->validity());
  for (const auto& crl : settings_.crls) window.Avoid(crl->validity());
  if (settings_.store->Narrow(&window)) outcome.window = window;
  return outcome;
}

}  // namespace certpath
