#include "verify/outcome_values.h"

#include "node/values.h"

namespace certpath {

Napi::Value FromCertificate(Napi::Env env, const Bytes& bytes) {
  return bytes ? FromBytes(env, *bytes) : env.Undefined();
}

Napi::Value FromPolicies(Napi::Env env, const std::optional<PolicySet>& policies) {
  if (!policies) return env.Undefined();
  const auto node = [&](const PolicySet::Node& item) {
    return Tuple(env, item.oid, FromBytes(env, item.printed));
  };
  return Tuple(env, policies->is_explicit, FromList(env, policies->authority, node),
               FromList(env, policies->user, node));
}

// Each call into V8 counts here, so the rare parts are at the end and left out when absent.
Napi::Value FromOutcome(Napi::Env env, const Outcome& outcome) {
  const auto chain =
      FromList(env, outcome.chain, [&](const Bytes& bytes) { return FromCertificate(env, bytes); });
  const Window* window = outcome.window ? &*outcome.window : nullptr;
  Napi::Array result = Tuple(env, outcome.status, chain, outcome.untrusted_count,
                             static_cast<double>(window != nullptr ? window->from() : 0),
                             static_cast<double>(window != nullptr ? window->until() : 0));
  if (outcome.problems.empty() && !outcome.policies && !outcome.matched_host) return result;

  const auto problems = FromList(env, outcome.problems, [&](const Problem& problem) {
    return Tuple(env, problem.code, problem.depth, FromCertificate(env, problem.certificate),
                 problem.waived, problem.in_crl_path);
  });
  const Napi::Value host =
      outcome.matched_host ? Napi::String::New(env, *outcome.matched_host) : env.Undefined();
  result.Set(result.Length(), Tuple(env, problems, FromPolicies(env, outcome.policies), host));
  return result;
}

}  // namespace certpath
