#include "verify/parameters.h"

#include "libcrypto/text.h"

namespace certpath {
namespace {

void Accept(int result, const char* what) {
  if (result != 1) throw Failure("INVALID_OPTION", std::string("libcrypto refuses the ") + what);
}

// To libcrypto an empty name means that there is nothing to check.
const char* NonEmpty(const std::string& name) {
  if (name.empty()) throw Failure("INVALID_OPTION", "A name to check must not be empty.");
  return name.c_str();
}

void SetPolicies(X509_VERIFY_PARAM* param, const std::vector<std::string>& policies) {
  std::vector<Asn1ObjectPtr> objects;
  Stack<STACK_OF(ASN1_OBJECT), ASN1_OBJECT> stack;
  for (const std::string& policy : policies) {
    objects.push_back(ParseObject(policy));
    stack.Push(objects.back().get());
  }
  // Unlike add0_policy, this also switches policy checks on.
  Accept(X509_VERIFY_PARAM_set1_policies(param, stack.get()), "policies.");
}

void SetHosts(X509_VERIFY_PARAM* param, const std::vector<std::string>& hosts) {
  Accept(X509_VERIFY_PARAM_set1_host(param, nullptr, 0), "host name.");
  for (const std::string& host : hosts) {
    Accept(X509_VERIFY_PARAM_add1_host(param, NonEmpty(host), host.size()),
           "host name. Give a DNS name in ASCII, with no port and no final dot.");
  }
}

}  // namespace

Parameters Parameters::Of(X509_VERIFY_PARAM* param) {
  Parameters result;
  result.flags = static_cast<int>(X509_VERIFY_PARAM_get_flags(param));
  result.depth = X509_VERIFY_PARAM_get_depth(param);
  result.security_level = X509_VERIFY_PARAM_get_auth_level(param);
  result.host_flags = static_cast<int>(X509_VERIFY_PARAM_get_hostflags(param));
  if ((*result.flags & X509_V_FLAG_USE_CHECK_TIME) != 0) {
    result.time = X509_VERIFY_PARAM_get_time(param);
  }
  result.hosts.emplace();
  for (int i = 0; const char* host = X509_VERIFY_PARAM_get0_host(param, i); ++i) {
    result.hosts->emplace_back(host);
  }
  if (const char* email = X509_VERIFY_PARAM_get0_email(param)) result.email = email;
  if (const MemoryPtr<char> ip{X509_VERIFY_PARAM_get1_ip_asc(param)}) result.ip = ip.get();
  return result;
}

void Parameters::ApplyTo(X509_STORE_CTX* context) const {
  X509_VERIFY_PARAM* param = X509_STORE_CTX_get0_param(context);
  if (clear_flags) X509_VERIFY_PARAM_clear_flags(param, *clear_flags);
  if (flags) X509_VERIFY_PARAM_set_flags(param, *flags);
  if (purpose) Accept(X509_VERIFY_PARAM_set_purpose(param, *purpose), "purpose.");
  if (trust) Accept(X509_VERIFY_PARAM_set_trust(param, *trust), "trust id.");
  if (depth) X509_VERIFY_PARAM_set_depth(param, *depth);
  if (security_level) X509_VERIFY_PARAM_set_auth_level(param, *security_level);
  if (time) X509_VERIFY_PARAM_set_time(param, static_cast<time_t>(*time));
  if (policies) SetPolicies(param, *policies);
  if (hosts) SetHosts(param, *hosts);
  if (host_flags) X509_VERIFY_PARAM_set_hostflags(param, *host_flags);
  if (email) {
    Accept(X509_VERIFY_PARAM_set1_email(param, NonEmpty(*email), email->size()), "e-mail address.");
  }
  if (ip) Accept(X509_VERIFY_PARAM_set1_ip_asc(param, NonEmpty(*ip)), "IP address.");
}

void InheritProfile(X509_STORE_CTX* context, const std::string& name, int unwanted_flags) {
  X509_VERIFY_PARAM* param = X509_STORE_CTX_get0_param(context);
  const unsigned long staying_off = unwanted_flags & ~X509_VERIFY_PARAM_get_flags(param);
  Accept(X509_STORE_CTX_set_default(context, name.c_str()), "profile.");
  X509_VERIFY_PARAM_clear_flags(param, staying_off);
}

void InheritTrustOf(X509_STORE_CTX* context, int purpose) {
  const X509_PURPOSE* entry = X509_PURPOSE_get0(X509_PURPOSE_get_by_id(purpose));
  Accept(entry != nullptr ? 1 : 0, "purpose.");
  const int trust = X509_PURPOSE_get_trust(entry);
  if (trust != X509_TRUST_DEFAULT) Accept(X509_STORE_CTX_set_trust(context, trust), "trust id.");
}

}  // namespace certpath
