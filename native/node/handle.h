#pragma once

#include <napi.h>

#include <memory>

#include "libcrypto/failure.h"

namespace certpath {

// An opaque JavaScript value that shares ownership of a T. Its type is checked on the way back in.
template <typename T>
class Handle {
 public:
  static Napi::Value Wrap(Napi::Env env, std::shared_ptr<T> object, size_t bytes = 0) {
    auto handle = std::unique_ptr<Handle>(new Handle(std::move(object)));
    auto external = Napi::External<Handle>::New(env, handle.get(), [](Napi::Env env, Handle* dead) {
      if (checked_ == dead) checked_ = nullptr;
      dead->ReportSize(env, 0);
      delete dead;
    });
    handle.release()->ReportSize(env, bytes);
    const napi_type_tag tag = Tag();
    external.TypeTag(&tag);
    return external;
  }

  static Handle& Of(const Napi::Value& value) {
    void* data = nullptr;
    const bool is_external = napi_get_value_external(value.Env(), value, &data) == napi_ok;
    if (is_external && data != nullptr && data == checked_) return *checked_;
    const napi_type_tag tag = Tag();
    if (!value.IsExternal() || !value.As<Napi::External<Handle>>().CheckTypeTag(&tag)) {
      throw Failure("INVALID_ARGUMENT", "Expected another kind of native handle.");
    }
    checked_ = static_cast<Handle*>(data);
    return *checked_;
  }

  static const std::shared_ptr<T>& Unwrap(const Napi::Value& value) { return Of(value).object(); }

  const std::shared_ptr<T>& object() const { return object_; }

  // Tells V8 how much native memory a collection of this value would free.
  void ReportSize(napi_env env, size_t bytes) {
    const int64_t change = static_cast<int64_t>(bytes) - reported_;
    int64_t total = 0;
    if (change != 0) napi_adjust_external_memory(env, change, &total);
    reported_ += change;
  }

 private:
  explicit Handle(std::shared_ptr<T> object) : object_(std::move(object)) {}

  // The address differs for each T, and for each copy of the addon in a process.
  static napi_type_tag Tag() {
    static char identity;
    return {0x6365727470617468, reinterpret_cast<uintptr_t>(&identity)};
  }

  // The last one whose tag was checked, which is slow. A handle lives and dies on one thread.
  static inline thread_local Handle* checked_ = nullptr;

  std::shared_ptr<T> object_;
  int64_t reported_ = 0;
};

}  // namespace certpath
