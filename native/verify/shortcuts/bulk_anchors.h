// Shortcut: fill an empty store with one sort.
//
// X509_STORE_add_cert sorts the whole store on each call, in order to look for a duplicate, which
// makes 10,000 anchors take many seconds. From 4.0 a store is a hash table, and needs no help.
//
// Why it is sound: a certificate whose subject is new to the store cannot be a duplicate, and for
// such a one X509_STORE_add_cert only appends it. Every later certificate with the same subject is
// left to X509_STORE_add_cert, in the given order.
#pragma once

#include <vector>

#include "verify/certificate.h"

namespace certpath {

// Returns the certificates that remain to be added.
std::vector<X509*> AddAnchorsInBulk(X509_STORE* store, const Certificates& certificates,
                                    bool allowed);

}  // namespace certpath
