// The functions whose names end in Async take a mailbox and a ticket first.

#include <algorithm>
#include <variant>

#include "bindings/bindings.h"
#include "bindings/drafts.h"
#include "issue/ocsp_responder.h"
#include "issue/pkcs12_bundle.h"
#include "node/entry.h"
#include "node/handle.h"
#include "node/mailbox.h"
#include "node/values.h"

namespace certpath {
namespace {

using KeyHandle = Handle<const Key>;
using SignerHandle = Handle<const Signer>;
using IssuerHandle = Handle<const Certificate>;

Napi::Value Later(const Napi::CallbackInfo& call, ThreadPool& pool, std::function<Reply()> work) {
  Handle<Mailbox>::Unwrap(call[0])->Dispatch(
      call.Env(), pool, static_cast<double>(ToInt64(call[1])), std::move(work));
  return call.Env().Undefined();
}

// Making keys and long lists is slow, and must not hold up verifications.
Napi::Value Later(const Napi::CallbackInfo& call, std::function<Reply()> work) {
  return Later(call, ThreadPool::Loading(), std::move(work));
}

Reply BufferReply(std::string bytes) {
  return [bytes = std::move(bytes)](Napi::Env env) { return FromBuffer(env, bytes); };
}

Reply KeyReply(Key made) {
  auto key = std::make_shared<const Key>(std::move(made));
  return [key, public_key = Encode(i2d_PUBKEY, key->get())](Napi::Env env) {
    return Tuple(env, KeyHandle::Wrap(env, key), FromBuffer(env, public_key));
  };
}

Napi::Value GenerateKey(const Napi::CallbackInfo& call) {
  return Later(call, [type = ToText(call[2])] { return KeyReply(Key::Generate(type)); });
}

Napi::Value DecodeKey(const Napi::CallbackInfo& call) {
  return Later(call, [der = ToBytes(call[2]), passphrase = ToOptional(call[3], ToBytes)] {
    return KeyReply(Key::Decode(der, passphrase));
  });
}

Napi::Value EncryptKey(const Napi::CallbackInfo& call) {
  return Later(call, [key = KeyHandle::Unwrap(call[2]), passphrase = ToBytes(call[3])] {
    return BufferReply(key->Encrypt(passphrase));
  });
}

Napi::Value NewSigner(const Napi::CallbackInfo& call) {
  const auto bytes = ToOptional(call[1], ToBytes);
  return SignerHandle::Wrap(
      call.Env(), std::make_shared<const Signer>(KeyHandle::Unwrap(call[0]),
                                                 bytes ? ParseCertificate(*bytes) : nullptr));
}

// A draft that cannot be signed gives its error's message in its place, so that it can be named.
Napi::Value SignCertificates(const Napi::CallbackInfo& call) {
  auto drafts = ToList(call[3], ToCertificateDraft);
  return Later(
      call, [signer = SignerHandle::Unwrap(call[2]), drafts = std::move(drafts)]() -> Reply {
        std::vector<std::variant<SignedCertificate, Failure>> results;
        for (const CertificateDraft& draft : drafts) {
          const ErrorQueueGuard guard;
          try {
            results.emplace_back(SignCertificate(*signer, draft));
          } catch (const Failure& failure) {
            results.emplace_back(failure);
          }
        }
        return [results = std::move(results)](Napi::Env env) {
          return FromList(env, results, [&](const auto& result) -> Napi::Value {
            const auto* made = std::get_if<SignedCertificate>(&result);
            if (made == nullptr) return ErrorFor(env, std::get<Failure>(result)).Value();
            return Tuple(env, FromBytes(env, made->der),
                         made->private_key ? FromBytes(env, *made->private_key) : env.Undefined());
          });
        };
      });
}

Napi::Value SignList(const Napi::CallbackInfo& call) {
  return Later(call, [signer = SignerHandle::Unwrap(call[2]), draft = ToCrlDraft(call[3])] {
    return BufferReply(SignCrl(*signer, draft));
  });
}

Napi::Value NewOcspIssuer(const Napi::CallbackInfo& call) {
  return IssuerHandle::Wrap(call.Env(), ParseCertificate(ToBytes(call[0])));
}

Napi::Value ReadOcspRequest(const Napi::CallbackInfo& call) {
  const Napi::Env env = call.Env();
  const auto question = OcspQuestion::Parse(ToBytes(call[0]));
  const auto issuers = ToList(call[1], IssuerHandle::Unwrap);
  if (!question) return env.Undefined();
  Napi::Array items = Napi::Array::New(env);
  for (int i = 0; i < question->size(); ++i) {
    const auto found = std::find_if(issuers.begin(), issuers.end(), [&](const auto& issuer) {
      return question->IsAbout(i, issuer->x509());
    });
    items.Set(i, Tuple(env, question->Serial(i),
                       found != issuers.end() ? static_cast<int>(found - issuers.begin()) : -1));
  }
  return Tuple(env, items, question->NonceLength());
}

OcspQuestion::Status ToStatus(const Napi::Value& value) {
  const Napi::Array triple = ToArray(value);
  return {ToInt(triple.Get(0U)), ToInt64(triple.Get(1U)), ToInt(triple.Get(2U))};
}

Napi::Value SignOcspResponse(const Napi::CallbackInfo& call) {
  return Later(
      call, ThreadPool::Computing(),
      [signer = SignerHandle::Unwrap(call[2]), request = ToBytes(call[3]),
       statuses = ToList(call[4], ToStatus), from = ToInt64(call[5]), until = ToInt64(call[6])] {
        const auto question = OcspQuestion::Parse(request);
        if (!question) throw Failure("INVALID_ARGUMENT", "Expected an OCSP request.");
        return BufferReply(question->Answer(*signer, statuses, from, until));
      });
}

Napi::Value RefuseOcspRequest(const Napi::CallbackInfo& call) {
  return FromBuffer(call.Env(), OcspRefusal(ToInt(call[0])));
}

Napi::Value MakePkcs12(const Napi::CallbackInfo& call) {
  return Later(call, [key = ToBytes(call[2]), chain = ToList(call[3], ToBytes),
                      passphrase = ToText(call[4]), name = ToText(call[5])] {
    return BufferReply(
        BundlePkcs12(Key::Decode(key, std::nullopt), ParseCertificates(chain), passphrase, name));
  });
}

}  // namespace

void ExportIssue(Napi::Object exports) {
  Export<GenerateKey>(exports, "generateKeyAsync");
  Export<DecodeKey>(exports, "decodeKeyAsync");
  Export<EncryptKey>(exports, "encryptKeyAsync");
  Export<NewSigner>(exports, "newSigner");
  Export<SignCertificates>(exports, "signCertificatesAsync");
  Export<SignList>(exports, "signCrlAsync");
  Export<NewOcspIssuer>(exports, "newOcspIssuer");
  Export<ReadOcspRequest>(exports, "readOcspRequest");
  Export<SignOcspResponse>(exports, "signOcspResponseAsync");
  Export<RefuseOcspRequest>(exports, "refuseOcspRequest");
  Export<MakePkcs12>(exports, "makePkcs12Async");
}

}  // namespace certpath
