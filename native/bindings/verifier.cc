#include "verify/verifier.h"

#include <atomic>

#include "bindings/bindings.h"
#include "bindings/context.h"
#include "bindings/parameters.h"
#include "node/entry.h"
#include "node/handle.h"
#include "node/mailbox.h"
#include "node/values.h"
#include "verify/outcome_values.h"

namespace certpath {
namespace {

using VerifierHandle = Handle<const Verifier>;
using MemoryHandle = Handle<Verifier::Memory>;
using Cancellation = std::atomic<bool>;

Napi::Value NewMemory(const Napi::CallbackInfo& call) {
  return MemoryHandle::Wrap(call.Env(), std::make_shared<Verifier::Memory>());
}

// Pool threads grow the memory, and cannot tell V8; so this does.
Napi::Value MeasureMemory(const Napi::CallbackInfo& call) {
  MemoryHandle& handle = MemoryHandle::Of(call[0]);
  Verifier::Memory& memory = *handle.object();
  handle.ReportSize(call.Env(), memory.issuers.MemorySize() + memory.links.MemorySize());
  return Tuple(call.Env(), static_cast<double>(memory.issuers.size()),
               static_cast<double>(memory.links.hits()));
}

Napi::Value NewVerifier(const Napi::CallbackInfo& call) {
  const Napi::Object options = ToObject(call[0]);
  Verifier::Settings settings;
  settings.store = Handle<Store>::Unwrap(options.Get("store"));
  settings.crls = ToCrls(options.Get("crls"));
  settings.parameters = ToParameters(options.Get("parameters"));
  settings.profile = ToOptional(options.Get("profile"), ToText);
  settings.rules.tolerated = ToList(options.Get("tolerate"), ToInt);
  settings.rules.required_eku = ToList(options.Get("requiredEku"), ToText);
  settings.rules.collect_errors = ToBool(options.Get("collectErrors"));
  settings.memory = ToOptional(options.Get("memory"), MemoryHandle::Unwrap).value_or(nullptr);
  settings.gives_places = ToOptional(options.Get("packs"), ToBool).value_or(false);
  return VerifierHandle::Wrap(call.Env(), std::make_shared<const Verifier>(std::move(settings)));
}

// The arguments are the verifier, and then these.
Verifier::Request ToRequest(const Napi::CallbackInfo& call) {
  Verifier::Request request;
  request.certificates = ToList(call[1], ToBytes);
  request.now = ToInt64(call[2]);
  if (!call[3].IsUndefined()) request.parameters = ToParameters(call[3]);
  request.collect_errors = ToOptional(call[4], ToBool);
  return request;
}

Napi::Value VerifySync(const Napi::CallbackInfo& call) {
  return FromOutcome(call.Env(), VerifierHandle::Unwrap(call[0])->Verify(ToRequest(call)));
}

Napi::Value VerifyAsync(const Napi::CallbackInfo& call) {
  const auto& mailbox = Handle<Mailbox>::Unwrap(call[5]);
  const auto ticket = static_cast<double>(ToInt64(call[6]));
  auto work = [verifier = VerifierHandle::Unwrap(call[0]), request = ToRequest(call),
               cancelled = ToOptional(call[7], Handle<Cancellation>::Unwrap)]() mutable -> Reply {
    if (cancelled && **cancelled) throw Failure("ABORTED", "The verification was aborted.");
    Outcome outcome = verifier->Verify(std::move(request));
    // So that all but the string is freed here, and not on the event loop.
    if (!outcome.places.empty()) {
      return [packed = Pack(outcome)](Napi::Env env) { return Napi::String::New(env, packed); };
    }
    return [outcome = std::move(outcome)](Napi::Env env) { return FromOutcome(env, outcome); };
  };
  mailbox->Dispatch(call.Env(), ThreadPool::Computing(), ticket, std::move(work));
  return call.Env().Undefined();
}

Napi::Value PrepareContext(const Napi::CallbackInfo& call) {
  return FromRun(call.Env(), VerifierHandle::Unwrap(call[0])->Prepare(ToRequest(call)));
}

Napi::Value NewCancellation(const Napi::CallbackInfo& call) {
  return Handle<Cancellation>::Wrap(call.Env(), std::make_shared<Cancellation>(false));
}

Napi::Value Cancel(const Napi::CallbackInfo& call) {
  *Handle<Cancellation>::Unwrap(call[0]) = true;
  return call.Env().Undefined();
}

}  // namespace

void ExportVerifier(Napi::Object exports) {
  Export<NewMemory>(exports, "newMemory");
  Export<MeasureMemory>(exports, "measureMemory");
  Export<NewVerifier>(exports, "newVerifier");
  Export<VerifySync>(exports, "verifySync");
  Export<VerifyAsync>(exports, "verifyAsync");
  Export<PrepareContext>(exports, "prepareContext");
  Export<NewCancellation>(exports, "newCancellation");
  Export<Cancel>(exports, "cancel");
}

}  // namespace certpath
