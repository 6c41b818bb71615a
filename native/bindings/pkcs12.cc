// The passphrase arithmetic of PKCS#12 and of encrypted keys. TypeScript takes the files apart, so
// that certificates keep their bytes, and bounds the iterations before it calls here.

#include "bindings/bindings.h"
#include "libcrypto/pointers.h"
#include "node/entry.h"
#include "node/values.h"

namespace certpath {
namespace {

// Bytes that are wiped when they go out of scope.
class Secret {
 public:
  explicit Secret(std::string bytes) : bytes_(std::move(bytes)) {}
  Secret(const Secret&) = delete;
  Secret& operator=(const Secret&) = delete;
  ~Secret() { OPENSSL_cleanse(bytes_.data(), bytes_.size()); }

  char* text() { return bytes_.data(); }
  unsigned char* data() { return reinterpret_cast<unsigned char*>(bytes_.data()); }
  int size() const { return LengthOf(bytes_); }

 private:
  std::string bytes_;
};

// PKCS#12 derives one key from an empty passphrase, and another from none.
class Passphrase {
 public:
  explicit Passphrase(const Napi::Value& value)
      : absent_(value.IsUndefined()), bytes_(absent_ ? "" : ToBytes(value)) {}

  const char* text() { return absent_ ? nullptr : bytes_.text(); }
  int size() const { return bytes_.size(); }

 private:
  bool absent_;
  Secret bytes_;
};

OSSL_LIB_CTX* MakeLegacyContext() {
  Owned<OSSL_LIB_CTX, OSSL_LIB_CTX_free> context(OSSL_LIB_CTX_new());
  if (!context || OSSL_PROVIDER_load(context.get(), "legacy") == nullptr ||
      OSSL_PROVIDER_load(context.get(), "default") == nullptr) {
    return nullptr;
  }
  return context.release();
}

// For RC2, RC4 and DES. It is private, so that no verification ever sees the legacy provider's
// digests. Null where there is no such provider, and on a host that asks for FIPS.
OSSL_LIB_CTX* LegacyContext() {
  if (EVP_default_properties_is_fips_enabled(nullptr) != 0) return nullptr;
  static OSSL_LIB_CTX* const context = MakeLegacyContext();
  return context;
}

using CipherContextPtr = Owned<EVP_CIPHER_CTX, EVP_CIPHER_CTX_free>;

// `start` sets up a cipher from a library context. Undefined when the padding comes out wrong.
template <typename Start>
Napi::Value Decrypt(const Napi::Value& ciphertext, Start start) {
  const auto attempt = [&](OSSL_LIB_CTX* library) {
    CipherContextPtr cipher(Require(EVP_CIPHER_CTX_new(), "make a cipher"));
    if (!start(cipher.get(), library)) cipher.reset();
    return cipher;
  };
  CipherContextPtr cipher = attempt(nullptr);
  if (!cipher) {
    OSSL_LIB_CTX* legacy = LegacyContext();
    if (legacy == nullptr) throw Failure("UNSUPPORTED", "its legacy provider is not available");
    cipher = attempt(legacy);
    if (!cipher) throw Failure("UNSUPPORTED", LibcryptoReason());
  }

  const std::string input = ToBytes(ciphertext);
  Secret output(std::string(input.size() + EVP_MAX_BLOCK_LENGTH, '\0'));
  int head = 0;
  int tail = 0;
  if (EVP_DecryptUpdate(cipher.get(), output.data(), &head, Unsigned(input), LengthOf(input)) !=
          1 ||
      EVP_DecryptFinal_ex(cipher.get(), output.data() + head, &tail) != 1) {
    return ciphertext.Env().Undefined();
  }
  return FromBuffer(ciphertext.Env(),
                    {output.text(), static_cast<size_t>(head) + static_cast<size_t>(tail)});
}

// PKCS#5 and PKCS#12 schemes, which an AlgorithmIdentifier describes.
Napi::Value DecryptWithScheme(const Napi::CallbackInfo& call) {
  const std::string der = ToBytes(call[0]);
  const unsigned char* cursor = Unsigned(der);
  const Owned<X509_ALGOR, X509_ALGOR_free> scheme(d2i_X509_ALGOR(nullptr, &cursor, LengthOf(der)));
  if (!scheme) throw Failure("DAMAGED_INPUT", LibcryptoReason());
  Passphrase passphrase(call[2]);
  return Decrypt(call[1], [&](EVP_CIPHER_CTX* cipher, OSSL_LIB_CTX* library) {
    return EVP_PBE_CipherInit_ex(scheme->algorithm, passphrase.text(), passphrase.size(),
                                 scheme->parameter, cipher, 0, library, nullptr) == 1;
  });
}

// A traditional key's DEK-Info header: one round of MD5, salted with the start of the IV.
Napi::Value DecryptWithHeader(const Napi::CallbackInfo& call) {
  const std::string name = ToText(call[0]);
  const std::string iv = ToBytes(call[1]);
  Secret passphrase(ToBytes(call[3]));
  return Decrypt(call[2], [&](EVP_CIPHER_CTX* context, OSSL_LIB_CTX* library) {
    const Owned<EVP_CIPHER, EVP_CIPHER_free> cipher(
        EVP_CIPHER_fetch(library, name.c_str(), nullptr));
    const Owned<EVP_MD, EVP_MD_free> md5(EVP_MD_fetch(library, "MD5", nullptr));
    if (!cipher || !md5) return false;
    if (LengthOf(iv) < PKCS5_SALT_LEN || LengthOf(iv) > EVP_MAX_IV_LENGTH ||
        LengthOf(iv) != EVP_CIPHER_get_iv_length(cipher.get()) ||
        EVP_CIPHER_get_key_length(cipher.get()) > EVP_MAX_KEY_LENGTH) {
      throw Failure("DAMAGED_INPUT", "its DEK-Info line does not fit its cipher");
    }
    Secret key(std::string(EVP_MAX_KEY_LENGTH, '\0'));
    return EVP_BytesToKey(cipher.get(), md5.get(), Unsigned(iv), passphrase.data(),
                          passphrase.size(), 1, key.data(), nullptr) > 0 &&
           EVP_DecryptInit_ex(context, cipher.get(), nullptr, key.data(), Unsigned(iv)) == 1;
  });
}

Napi::Value Pkcs12MacMatches(const Napi::CallbackInfo& call) {
  const std::string der = ToBytes(call[0]);
  const unsigned char* cursor = Unsigned(der);
  const Owned<PKCS12, PKCS12_free> file(d2i_PKCS12(nullptr, &cursor, LengthOf(der)));
  if (!file) throw Failure("DAMAGED_INPUT", LibcryptoReason());
  Passphrase passphrase(call[1]);
  const bool matches = PKCS12_verify_mac(file.get(), passphrase.text(), passphrase.size()) == 1;
  // A MAC that was computed, and differs, leaves no error of PKCS#12's own.
  if (!matches && ERR_GET_LIB(ERR_peek_last_error()) == ERR_LIB_PKCS12) {
    throw Failure("UNSUPPORTED", LibcryptoReason());
  }
  return Napi::Boolean::New(call.Env(), matches);
}

}  // namespace

void ExportPkcs12(Napi::Object exports) {
  Export<DecryptWithHeader>(exports, "decryptWithHeader");
  Export<DecryptWithScheme>(exports, "decryptWithScheme");
  Export<Pkcs12MacMatches>(exports, "pkcs12MacMatches");
}

}  // namespace certpath
