#include "verify/shortcuts/ready_curves.h"

#include <array>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace certpath {
namespace {

using namespace std::string_view_literals;

struct Curve {
  const char* name;
  // All that comes before the coordinates (RFC 5480, 2), which ends with the point's form.
  std::string_view prefix;
  size_t coordinates;
  void* key;
};

std::array<Curve, 2> curves = {{
    {"prime256v1",
     "\x30\x59\x30\x13\x06\x07\x2a\x86\x48\xce\x3d\x02\x01"
     "\x06\x08\x2a\x86\x48\xce\x3d\x03\x01\x07\x03\x42\x00\x04"sv,
     64, nullptr},
    {"secp384r1",
     "\x30\x76\x30\x10\x06\x07\x2a\x86\x48\xce\x3d\x02\x01"
     "\x06\x05\x2b\x81\x04\x00\x22\x03\x62\x00\x04"sv,
     96, nullptr},
}};

struct {
  OSSL_FUNC_decoder_decode_fn* decode;
  OSSL_FUNC_keymgmt_new_fn* new_key;
  OSSL_FUNC_keymgmt_import_fn* import;
  OSSL_FUNC_keymgmt_dup_fn* copy;
  OSSL_FUNC_keymgmt_set_params_fn* set;
  OSSL_FUNC_keymgmt_free_fn* free_key;
  OSSL_FUNC_BIO_ctrl_fn* control;
  OSSL_FUNC_BIO_read_ex_fn* read;
} theirs;

template <typename Function>
bool FindFunction(const OSSL_DISPATCH* table, int id, Function** function) {
  for (; table->function_id != 0; ++table) {
    if (table->function_id == id) *function = reinterpret_cast<Function*>(table->function);
  }
  return *function != nullptr;
}

// Null unless `input` is a key on one of the curves. It reads nothing from `input`.
void* CopyWithPoint(OSSL_CORE_BIO* input) {
  char* data = nullptr;
  const int length = theirs.control(input, BIO_CTRL_INFO, 0, static_cast<void*>(&data));
  if (length <= 0 || data == nullptr) return nullptr;
  const std::string_view der(data, length);
  for (const Curve& curve : curves) {
    if (der.size() != curve.prefix.size() + curve.coordinates ||
        der.substr(0, curve.prefix.size()) != curve.prefix) {
      continue;
    }
    const std::array<OSSL_PARAM, 2> point = {
        {OSSL_PARAM_octet_string(OSSL_PKEY_PARAM_ENCODED_PUBLIC_KEY, data + curve.prefix.size() - 1,
                                 curve.coordinates + 1),
         OSSL_PARAM_END}};
    void* key = theirs.copy(curve.key, OSSL_KEYMGMT_SELECT_ALL_PARAMETERS);
    if (key == nullptr || theirs.set(key, point.data()) == 1) return key;
    theirs.free_key(key);
  }
  return nullptr;
}

int DecodeOnCurve(void* context, OSSL_CORE_BIO* input, int selection, OSSL_CALLBACK* deliver,
                  void* deliver_argument, OSSL_PASSPHRASE_CALLBACK* ask, void* ask_argument) {
  void* key = selection == EVP_PKEY_PUBLIC_KEY ? CopyWithPoint(input) : nullptr;
  if (key == nullptr) {
    return theirs.decode(context, input, selection, deliver, deliver_argument, ask, ask_argument);
  }
  // libcrypto takes input that is left over for a failure.
  std::array<char, 128> consumed{};
  size_t length = 0;
  theirs.read(input, consumed.data(), consumed.size(), &length);

  // The protocol of provider-object(7). The key manager takes the key and nulls our pointer.
  int object_type = OSSL_OBJECT_PKEY;
  std::array<char, 3> key_type = {"EC"};
  const std::array<OSSL_PARAM, 4> object = {
      {OSSL_PARAM_int(OSSL_OBJECT_PARAM_TYPE, &object_type),
       OSSL_PARAM_utf8_string(OSSL_OBJECT_PARAM_DATA_TYPE, key_type.data(), key_type.size() - 1),
       OSSL_PARAM_octet_string(OSSL_OBJECT_PARAM_REFERENCE, static_cast<void*>(&key), sizeof key),
       OSSL_PARAM_END}};
  const int delivered = deliver(object.data(), deliver_argument);
  theirs.free_key(key);
  return delivered;
}

bool Prepare(Curve& curve, void* provider_context) {
  std::string name = curve.name;
  const std::array<OSSL_PARAM, 2> group = {
      {OSSL_PARAM_utf8_string(OSSL_PKEY_PARAM_GROUP_NAME, name.data(), name.size()),
       OSSL_PARAM_END}};
  curve.key = theirs.new_key(provider_context);
  return curve.key != nullptr &&
         theirs.import(curve.key, OSSL_KEYMGMT_SELECT_DOMAIN_PARAMETERS, group.data()) == 1;
}

}  // namespace

const OSSL_DISPATCH* WithReadyCurves(const OSSL_DISPATCH* decoder, const OSSL_DISPATCH* key_manager,
                                     const OSSL_DISPATCH* core, void* provider_context) {
  if (!FindFunction(decoder, OSSL_FUNC_DECODER_DECODE, &theirs.decode) ||
      !FindFunction(key_manager, OSSL_FUNC_KEYMGMT_NEW, &theirs.new_key) ||
      !FindFunction(key_manager, OSSL_FUNC_KEYMGMT_IMPORT, &theirs.import) ||
      !FindFunction(key_manager, OSSL_FUNC_KEYMGMT_DUP, &theirs.copy) ||
      !FindFunction(key_manager, OSSL_FUNC_KEYMGMT_SET_PARAMS, &theirs.set) ||
      !FindFunction(key_manager, OSSL_FUNC_KEYMGMT_FREE, &theirs.free_key) ||
      !FindFunction(core, OSSL_FUNC_BIO_CTRL, &theirs.control) ||
      !FindFunction(core, OSSL_FUNC_BIO_READ_EX, &theirs.read)) {
    return decoder;
  }
  for (Curve& curve : curves) {
    if (!Prepare(curve, provider_context)) return decoder;
  }
  static auto& functions = *new std::vector<OSSL_DISPATCH>;
  for (; decoder->function_id != 0; ++decoder) {
    functions.push_back(*decoder);
    if (decoder->function_id == OSSL_FUNC_DECODER_DECODE) {
      functions.back().function = reinterpret_cast<void (*)()>(DecodeOnCurve);
    }
  }
  functions.push_back({0, nullptr});
  return functions.data();
}

}  // namespace certpath
