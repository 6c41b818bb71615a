// An outcome as JavaScript values.
#pragma once

#include <napi.h>

#include "verify/outcome.h"

namespace certpath {

Napi::Value FromOutcome(Napi::Env env, const Outcome& outcome);
Napi::Value FromPolicies(Napi::Env env, const std::optional<PolicySet>& policies);
// Undefined for null.
Napi::Value FromCertificate(Napi::Env env, const Bytes& bytes);

}  // namespace certpath
