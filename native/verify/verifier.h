#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "verify/parameters.h"
#include "verify/run.h"
#include "verify/shortcuts/known_issuers.h"
#include "verify/shortcuts/proven_links.h"

namespace certpath {

// Fixed settings for many runs, on any number of threads. An update makes a new one.
class Verifier {
 public:
  // What is remembered between runs. None of it depends on the settings, so it outlives them.
  struct Memory {
    KnownIssuers issuers;
    ProvenLinks links;
  };

  struct Settings {
    std::shared_ptr<Store> store;
    Crls crls;
    Parameters parameters;
    std::optional<std::string> profile;
    Run::Rules rules;
    // Null switches every shortcut off.
    std::shared_ptr<Memory> memory;
    bool gives_places = false;
  };

  struct Request {
    // The target, and then the untrusted certificates.
    std::vector<std::string> certificates;
    // The caller's clock: the time to check at, unless the parameters name one or ask for none.
    int64_t now = 0;
    Parameters parameters;
    std::optional<bool> collect_errors;
  };

  // Throws for settings that libcrypto refuses.
  explicit Verifier(Settings settings);

  Outcome Verify(Request request) const;
  // A run that the caller completes, with its own callback.
  std::unique_ptr<Run> Prepare(Request request) const;

  const std::shared_ptr<Memory>& memory() const { return settings_.memory; }

 private:
  void Configure(Run& run, const Request& request) const;
  struct Loaded {
    // The target, and then the untrusted certificates.
    Certificates all;
    // The untrusted ones that were parsed for this run.
    Certificates unknown;
  };
  Loaded Load(Run& run, Request& request) const;
  std::vector<uint32_t> PlacesOf(const Items<X509>& chain, const Certificates& request) const;

  Settings settings_;
};

}  // namespace certpath
