// The content of a file as the openssl command sees it, so that `certpath verify` takes from a file
// exactly what `openssl verify` takes.

#include "bindings/bindings.h"
#include "libcrypto/pointers.h"
#include "node/entry.h"
#include "node/values.h"

namespace certpath {
namespace {

class Content {
 public:
  void Add(const X509* certificate, const X509_CRL* crl) {
    if (certificate != nullptr) certificates_.push_back(Encode(i2d_X509_AUX, certificate));
    if (crl != nullptr) crls_.push_back(Encode(i2d_X509_CRL, crl));
  }

  Napi::Value ToValue(Napi::Env env) const {
    const auto buffer = [&](const std::string& der) { return FromBuffer(env, der); };
    return Tuple(env, FromList(env, certificates_, buffer), FromList(env, crls_, buffer));
  }

 private:
  std::vector<std::string> certificates_;
  std::vector<std::string> crls_;
};

// Also keeps libcrypto from asking at the terminal.
int EmptyPassphrase(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*data*/) { return 0; }

// As for -CAfile: PEM alone, and nothing at all if any block is damaged.
Napi::Value ReadAsCaFile(const Napi::CallbackInfo& call) {
  const std::string bytes = ToBytes(call[0]);
  const OwnedStack<X509_INFO, X509_INFO_free> blocks(
      PEM_X509_INFO_read_bio(BioOver(bytes).get(), nullptr, EmptyPassphrase, nullptr));
  Content content;
  for (const X509_INFO* block : Items<X509_INFO>(blocks.get()))
    content.Add(block->x509, block->crl);
  return content.ToValue(call.Env());
}

// As for every other file: any format that OSSL_STORE knows, skipping what it cannot read.
Napi::Value ReadAsStore(const Napi::CallbackInfo& call) {
  const std::string bytes = ToBytes(call[0]);
  const int type = ToBool(call[1]) ? OSSL_STORE_INFO_CRL : OSSL_STORE_INFO_CERT;
  const BioPtr bio = BioOver(bytes);
  const Owned<UI_METHOD, UI_destroy_method> ui(
      Require(UI_UTIL_wrap_read_pem_callback(EmptyPassphrase, 0), "make a passphrase source"));
  const Owned<OSSL_STORE_CTX, OSSL_STORE_close> store(OSSL_STORE_attach(
      bio.get(), "file", nullptr, nullptr, ui.get(), nullptr, nullptr, nullptr, nullptr));
  Content content;
  if (!store || OSSL_STORE_expect(store.get(), type) != 1) return content.ToValue(call.Env());
  while (OSSL_STORE_eof(store.get()) == 0) {
    const auto remaining = BIO_pending(bio.get());
    const Owned<OSSL_STORE_INFO, OSSL_STORE_INFO_free> item(OSSL_STORE_load(store.get()));
    if (item) {
      content.Add(OSSL_STORE_INFO_get0_CERT(item.get()), OSSL_STORE_INFO_get0_CRL(item.get()));
    } else if (BIO_pending(bio.get()) >= remaining) {
      break;
    }
  }
  return content.ToValue(call.Env());
}

}  // namespace

void ExportFiles(Napi::Object exports) {
  Export<ReadAsCaFile>(exports, "readAsCaFile");
  Export<ReadAsStore>(exports, "readAsStore");
}

}  // namespace certpath
