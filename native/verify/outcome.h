#pragma once

#include <optional>
#include <string>
#include <vector>

#include "verify/certificate.h"

namespace certpath {

struct Problem {
  int code;
  int depth;
  Bytes certificate;  // null when libcrypto names none
  bool waived;
  bool in_crl_path;
};

struct PolicySet {
  struct Node {
    std::string oid;
    std::string printed;
  };

  bool is_explicit;
  std::vector<Node> authority;
  std::vector<Node> user;

  // Nothing when policies were not checked.
  static std::optional<PolicySet> Of(X509_STORE_CTX* context);
};

// All that a run has to say. It holds no libcrypto object, so any thread may free it.
struct Outcome {
  // 1 is the only success; negative when libcrypto reached no verdict. When it is not 1, `problems`
  // has an entry that is neither waived nor in a CRL's path.
  int status = -1;
  std::vector<Problem> problems;
  std::vector<Bytes> chain;
  int untrusted_count = 0;
  std::optional<PolicySet> policies;
  std::optional<std::string> matched_host;
  // Present when the same inputs are sure to give this outcome at any time within it.
  std::optional<Window> window;
  // For a plain acceptance, where each link came from: twice its place in the request, or twice its
  // place in the store plus one. Empty unless the verifier's settings ask for it.
  std::vector<uint32_t> places;
};

}  // namespace certpath
