// An outcome as JavaScript values.
#pragma once

#include <napi.h>

#include "verify/outcome.h"

namespace certpath {

// An outcome that has `places`, as numbers in one short string. src/verify/packed.ts reads it.
std::u16string Pack(const Outcome& outcome);
Napi::Value FromOutcome(Napi::Env env, const Outcome& outcome);
Napi::Value FromPolicies(Napi::Env env, const std::optional<PolicySet>& policies);
// Undefined for null.
Napi::Value FromCertificate(Napi::Env env, const Bytes& bytes);

}  // namespace certpath
