#include "node/values.h"

#include <climits>
#include <cmath>

#include "libcrypto/failure.h"

namespace certpath {
namespace {

void Expect(bool holds, const char* what) {
  if (!holds) throw Failure("INVALID_ARGUMENT", std::string("Expected ") + what + ".");
}

}  // namespace

int64_t ToInt64(const Napi::Value& value) {
  constexpr double kLargestExact = 9007199254740991.0;
  Expect(value.IsNumber(), "a number");
  const double number = value.As<Napi::Number>().DoubleValue();
  Expect(std::fabs(number) <= kLargestExact && number == std::trunc(number), "a whole number");
  return static_cast<int64_t>(number);
}

int ToInt(const Napi::Value& value) {
  const int64_t number = ToInt64(value);
  Expect(number >= INT_MIN && number <= INT_MAX, "a 32-bit number");
  return static_cast<int>(number);
}

bool ToBool(const Napi::Value& value) {
  Expect(value.IsBoolean(), "a boolean");
  return value.As<Napi::Boolean>().Value();
}

std::string ToText(const Napi::Value& value) {
  Expect(value.IsString(), "a string");
  std::string text = value.As<Napi::String>().Utf8Value();
  Expect(text.find('\0') == std::string::npos, "text with no NUL character");
  return text;
}

std::string ToBytes(const Napi::Value& value) {
  const Napi::Env env = value.Env();
  size_t length = 0;
  if (value.IsString()) {
    NAPI_THROW_IF_FAILED(env, napi_get_value_string_latin1(env, value, nullptr, 0, &length));
    std::string bytes(length, '\0');
    NAPI_THROW_IF_FAILED(
        env, napi_get_value_string_latin1(env, value, bytes.data(), length + 1, &length));
    return bytes;
  }
  Expect(value.IsTypedArray(), "bytes");
  napi_typedarray_type type = napi_int8_array;
  void* data = nullptr;
  NAPI_THROW_IF_FAILED(
      env, napi_get_typedarray_info(env, value, &type, &length, &data, nullptr, nullptr));
  Expect(type == napi_uint8_array, "bytes");
  return data != nullptr ? std::string(static_cast<const char*>(data), length) : std::string();
}

Napi::Array ToArray(const Napi::Value& value) {
  Expect(value.IsArray(), "an array");
  return value.As<Napi::Array>();
}

Napi::Object ToObject(const Napi::Value& value) {
  Expect(value.IsObject(), "an object");
  return value.As<Napi::Object>();
}

Napi::Function ToFunction(const Napi::Value& value) {
  Expect(value.IsFunction(), "a function");
  return value.As<Napi::Function>();
}

Napi::Value FromBytes(Napi::Env env, std::string_view bytes) {
  napi_value string = nullptr;
  NAPI_THROW_IF_FAILED(env, napi_create_string_latin1(env, bytes.data(), bytes.size(), &string));
  return {env, string};
}

Napi::Value FromBuffer(Napi::Env env, std::string_view bytes) {
  return Napi::Buffer<char>::Copy(env, bytes.data(), bytes.size());
}

}  // namespace certpath
