// What libcrypto writes into an object on first use, and what keeps threads from meeting it half
// done. The list is from the source of OpenSSL 3.0, 3.5, 3.6 and 4.0; `npm run sanitize --
// libcrypto` holds it against a libcrypto built under ThreadSanitizer.
//
// Completed here, before a second thread can reach the object:
//   - A certificate's policy cache (pcy_cache.c). It is published empty, filled afterwards, and
//     read with no lock: a reader accepts a chain that the CA's constraints forbid, or crashes.
//   - Its extensions, flags, fingerprint and signature information (v3_purp.c). They are made under
//     a lock, but X509_check_akid and others read them without asking whether they are there.
//   - The order of its RFC 3779 address families (v3_addr.c), which are sorted in place. For
//     families that are out of order, see Run::WouldAlterStore.
//   - The order of a CRL's entries (x_crl.c), whose "sorted" flag is read with no lock.
//
// Under our lock, in Store::Search:
//   - What a store loads from a folder or URI (by_dir.c, by_store.c). Certificates with one subject
//     go in one at a time, and a search that finds the first does not look for the others.
//   - A store's lists of look-ups and folders.
//
// Complete once parsed: names' encodings (x_name.c), a certificate's public key (x_pubkey.c), and a
// CRL's fingerprint, extensions and entries' reasons (x_crl.c).
//
// Under libcrypto's own locks: the order of a store's objects; a key's copies for other providers
// and in legacy form; RSA's Montgomery contexts and blinding.
//
// Never shared: a key with missing parameters, which a run would fill in from its own chain. The
// decoders refuse one, and KnownIssuers would too. OCSP requests and responses, and whatever is
// being signed, belong to one thread; a Signer only reads its certificate.
#pragma once

#include "libcrypto/openssl.h"

namespace certpath {

// No other thread may be using the object, unless it is complete already.
void CompleteForSharing(X509* certificate);
void CompleteForSharing(X509_CRL* crl);

}  // namespace certpath
