/*
 * What a careful C program does for each client: parse the leaf and the intermediate, and call
 * X509_verify_cert on a store that is ready.
 *
 * With SIGNATURE_ONLY it times the floor instead: the leaf's one signature check, on a key and a
 * context that are ready.
 *
 * Usage: plain WORKLOAD [CRL]. Prints microseconds for each chain. bench/peers.js writes the files.
 */
#include <openssl/x509v3.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

typedef struct {
  const unsigned char* data;
  long length;
} Der;

static void check(int holds, const char* what) {
  if (holds) return;
  (void)fprintf(stderr, "plain: %s failed\n", what);
  exit(1);
}

/* The file is a series of DER objects, each after its length in four bytes. */
static Der* read_objects(const char* path, int* count) {
  FILE* file = fopen(path, "rb");
  Der* objects = NULL;
  unsigned char size[4];
  check(file != NULL, "open");
  for (*count = 0; fread(size, sizeof size, 1, file) == 1; ++*count) {
    const long length = (long)size[0] << 24 | size[1] << 16 | size[2] << 8 | size[3];
    unsigned char* data = malloc(length);
    objects = realloc(objects, (*count + 1) * sizeof *objects);
    check(data != NULL && objects != NULL && fread(data, length, 1, file) == 1, "read");
    objects[*count] = (Der){data, length};
  }
  check(fclose(file) == 0 && objects != NULL, "read");
  return objects;
}

static X509* parse(Der der) { return d2i_X509(NULL, &der.data, der.length); }

static void verify(X509_STORE* store, Der leaf_der, Der issuer_der) {
  X509* leaf = parse(leaf_der);
  STACK_OF(X509)* untrusted = sk_X509_new_null();
  X509_STORE_CTX* context = X509_STORE_CTX_new();
  sk_X509_push(untrusted, parse(issuer_der));
  X509_STORE_CTX_init(context, store, leaf, untrusted);
  check(X509_verify_cert(context) == 1, "verification");
  X509_STORE_CTX_free(context);
  sk_X509_pop_free(untrusted, X509_free);
  X509_free(leaf);
}

static double microseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

#ifdef SIGNATURE_ONLY
static double time_chains(X509_STORE* store, const Der* objects, int count) {
  (void)store;
  X509* leaf = parse(objects[1]);
  const ASN1_BIT_STRING* signature = NULL;
  X509_get0_signature(&signature, NULL, leaf);
  unsigned char* signed_part = NULL;
  const int length = i2d_re_X509_tbs(leaf, &signed_part);
  EVP_MD* sha256 = EVP_MD_fetch(NULL, "SHA256", NULL);
  EVP_PKEY_CTX* context = EVP_PKEY_CTX_new(X509_get0_pubkey(parse(objects[2])), NULL);
  check(EVP_PKEY_verify_init(context) == 1 && EVP_PKEY_CTX_set_signature_md(context, sha256) == 1,
        "set-up");
  double start = 0;
  for (int i = -20; i < count / 2; ++i) {
    unsigned char digest[32];
    if (i == 0) start = microseconds();
    check(EVP_Digest(signed_part, length, digest, NULL, sha256, NULL) == 1 &&
              EVP_PKEY_verify(context, ASN1_STRING_get0_data(signature),
                              ASN1_STRING_length(signature), digest, sizeof digest) == 1,
          "signature");
  }
  return microseconds() - start;
}
#else
static double time_chains(X509_STORE* store, const Der* objects, int count) {
  for (int i = 0; i < 20; ++i) verify(store, objects[1], objects[2]);
  const double start = microseconds();
  for (int i = 1; i + 1 < count; i += 2) verify(store, objects[i], objects[i + 1]);
  return microseconds() - start;
}
#endif

int main(int argc, char** argv) {
  int count = 0;
  check(argc > 1, "usage");
  const Der* objects = read_objects(argv[1], &count);
  check(count >= 3, "read");
  X509_STORE* store = X509_STORE_new();
  X509_STORE_add_cert(store, parse(objects[0]));
  X509_STORE_set_purpose(store, X509_PURPOSE_SSL_CLIENT);
  if (argc > 2) {
    int one = 0;
    Der crl = *read_objects(argv[2], &one);
    X509_STORE_add_crl(store, d2i_X509_CRL(NULL, &crl.data, crl.length));
    X509_STORE_set_flags(store, X509_V_FLAG_CRL_CHECK);
  }

  printf("%f %s\n", time_chains(store, objects, count) * 2 / (count - 1),
         OpenSSL_version(OPENSSL_VERSION_STRING));
  return 0;
}
