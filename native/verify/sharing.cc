#include "verify/sharing.h"

#include "libcrypto/pointers.h"
#include "libcrypto/text.h"

namespace certpath {
namespace {

// Checking a certificate's addresses against themselves sorts its families, but only if that moves
// none: libcrypto stops first at a list that is out of order.
void SortAddressFamilies(X509* certificate, const X509Stack& chain) {
  if (X509v3_addr_validate_resource_set == nullptr || IPAddressFamily_free == nullptr) return;
  const OwnedStack<IPAddressFamily_st, IPAddressFamily_free> addresses(
      X509_get_ext_d2i(certificate, NID_sbgp_ipAddrBlock, nullptr, nullptr));
  if (addresses) X509v3_addr_validate_resource_set(chain.get(), addresses.get(), 1);
}

}  // namespace

void CompleteForSharing(X509* certificate) {
  const ErrorQueueGuard guard;
  X509_check_purpose(certificate, -1, 0);

  // The last certificate of a chain is its anchor, whose policies are not read.
  X509Stack chain;
  chain.Push(certificate);
  chain.Push(certificate);
  X509_POLICY_TREE* tree = nullptr;
  int is_explicit = 0;
  X509_policy_check(&tree, &is_explicit, chain.get(), nullptr, 0);
  const Owned<X509_POLICY_TREE, X509_policy_tree_free> owner(tree);

  SortAddressFamilies(certificate, chain);
}

void CompleteForSharing(X509_CRL* crl) {
  X509_CRL_get0_by_serial(crl, nullptr, ParseHexInteger("0").get());
}

}  // namespace certpath
