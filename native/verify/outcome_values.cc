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

std::u16string Pack(const Outcome& outcome) {
  std::u16string packed;
  packed.reserve(10 + 2 * outcome.places.size());
  const auto append = [&](uint64_t number, int units) {
    while (units-- > 0) packed.push_back(static_cast<char16_t>(number >> (16 * units)));
  };
  constexpr int64_t kBias = int64_t{1} << 51;
  append(outcome.untrusted_count, 2);
  append(kBias + (outcome.window ? outcome.window->from() : 0), 4);
  append(kBias + (outcome.window ? outcome.window->until() : 0), 4);
  for (const uint32_t place : outcome.places) append(place, 2);
  return packed;
}

// Each call into V8 counts here, so the rare parts are at the end and left out when absent.
Napi::Value FromOutcome(Napi::Env env, const Outcome& outcome) {
  if (!outcome.places.empty()) return Napi::String::New(env, Pack(outcome));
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
