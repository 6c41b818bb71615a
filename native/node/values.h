// JavaScript values in and out. TypeScript has checked them already; these checks only make sure
// that a wrong type cannot crash the process.
#pragma once

#include <napi.h>

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace certpath {

int ToInt(const Napi::Value& value);
// Any whole number that a double holds exactly.
int64_t ToInt64(const Napi::Value& value);
bool ToBool(const Napi::Value& value);
// UTF-8 with no NUL, at which libcrypto would silently cut it short.
std::string ToText(const Napi::Value& value);
// A copy of a Uint8Array, or of a string that holds one byte in each character.
std::string ToBytes(const Napi::Value& value);
Napi::Array ToArray(const Napi::Value& value);
Napi::Object ToObject(const Napi::Value& value);
Napi::Function ToFunction(const Napi::Value& value);

template <typename Convert>
auto ToList(const Napi::Value& value, Convert convert) {
  const Napi::Array array = ToArray(value);
  std::vector<std::decay_t<decltype(convert(value))>> list;
  for (uint32_t i = 0, length = array.Length(); i < length; ++i) {
    list.push_back(convert(array.Get(i)));
  }
  return list;
}

template <typename Convert>
auto ToOptional(const Napi::Value& value, Convert convert) {
  using Result = std::optional<std::decay_t<decltype(convert(value))>>;
  return value.IsUndefined() ? Result() : Result(convert(value));
}

// A string with one byte in each character.
Napi::Value FromBytes(Napi::Env env, std::string_view bytes);
// A Buffer with a copy.
Napi::Value FromBuffer(Napi::Env env, std::string_view bytes);

inline Napi::Value FromOptional(Napi::Env env, const std::optional<int64_t>& number) {
  return number ? Napi::Number::New(env, static_cast<double>(*number)) : env.Undefined();
}

template <typename List, typename Convert>
Napi::Array FromList(Napi::Env env, const List& list, Convert convert) {
  Napi::Array array = Napi::Array::New(env);
  uint32_t index = 0;
  for (const auto& item : list) array.Set(index++, convert(item));
  return array;
}

// An array is several times cheaper to build than an object with named fields.
template <typename... Values>
Napi::Array Tuple(Napi::Env env, const Values&... values) {
  Napi::Array array = Napi::Array::New(env, sizeof...(values));
  uint32_t index = 0;
  (array.Set(index++, values), ...);
  return array;
}

}  // namespace certpath
