#include "node/mailbox.h"

#include <algorithm>

#include "node/entry.h"

namespace certpath {
namespace {

// Waking the event loop costs about a tenth of a verification, so under load replies go in batches.
constexpr size_t kBatchSize = 32;
constexpr std::chrono::milliseconds kBatchAge{1};
constexpr size_t kMostArguments = 512;

}  // namespace

Reply FailureReply() {
  return [failure = CurrentFailure()](Napi::Env env) { return ErrorFor(env, failure).Value(); };
}

std::shared_ptr<Mailbox> Mailbox::Open(const Napi::Function& deliver) {
  using Holder = std::shared_ptr<Mailbox>;
  const Napi::Env env = deliver.Env();
  auto mailbox = std::make_shared<Mailbox>();
  auto holder = std::make_unique<Holder>(mailbox);
  const auto release = [](napi_env, void* data, void*) { delete static_cast<Holder*>(data); };
  const auto call = [](napi_env env, napi_value function, void* context, void*) {
    if (env != nullptr) static_cast<Mailbox*>(context)->Deliver(env, function);
  };
  NAPI_THROW_IF_FAILED(env, napi_create_threadsafe_function(
                                env, deliver, nullptr, Napi::String::New(env, "certpath"), 0, 1,
                                holder.get(), release, mailbox.get(), call, &mailbox->signal_));
  static_cast<void>(holder.release());
  napi_unref_threadsafe_function(env, mailbox->signal_);
  // Hooks run newest first, so this one runs while the thread-safe function still exists.
  napi_add_env_cleanup_hook(
      env, [](void* data) { static_cast<Mailbox*>(data)->Close(); }, mailbox.get());
  return mailbox;
}

void Mailbox::Dispatch(Napi::Env env, ThreadPool& pool, double ticket,
                       std::function<Reply()> work) {
  const size_t batched = &pool == &ThreadPool::Computing() ? 1 : 0;
  unstarted_ += batched;
  try {
    pool.Submit([self = shared_from_this(), ticket, batched, work = std::move(work)] {
      self->unstarted_ -= batched;
      if (self->closed_) return;
      const ErrorQueueGuard guard;
      Reply reply;
      try {
        reply = work();
      } catch (...) {
        reply = FailureReply();
      }
      self->Post(ticket, std::move(reply), self->unstarted_ * batched);
    });
  } catch (...) {
    unstarted_ -= batched;
    throw;
  }
  Expect(env);
}

void Mailbox::Expect(Napi::Env env) {
  if (owed_++ == 0 && !closed_) napi_ref_threadsafe_function(env, signal_);
}

void Mailbox::Post(double ticket, Reply reply, size_t followers) {
  const auto now = std::chrono::steady_clock::now();
  const std::lock_guard lock(mutex_);
  if (closed_) return;
  if (letters_.empty()) oldest_ = now;
  letters_.push_back({ticket, std::move(reply)});
  // A letter is held back only if a later one is sure to come. The count is read again under the
  // lock, because the followers may all have posted since the caller read it.
  const size_t batch = std::min({followers, unstarted_.load(), kBatchSize});
  if (signalled_ || (letters_.size() < batch && now - oldest_ < kBatchAge)) return;
  signalled_ = napi_call_threadsafe_function(signal_, nullptr, napi_tsfn_nonblocking) == napi_ok;
}

void Mailbox::Deliver(Napi::Env env, napi_value deliver) {
  std::vector<Letter> letters;
  {
    const std::lock_guard lock(mutex_);
    if (closed_) return;
    letters.swap(letters_);
    signalled_ = false;
  }
  owed_ -= letters.size();
  if (owed_ == 0) napi_unref_threadsafe_function(env, signal_);

  const ErrorQueueGuard guard;
  try {
    // As arguments, because each element of an array would cost a call into V8.
    std::vector<napi_value> arguments;
    for (const Letter& letter : letters) {
      arguments.push_back(Napi::Number::New(env, letter.ticket));
      try {
        arguments.push_back(letter.reply(env));
      } catch (...) {
        arguments.push_back(FailureReply()(env));
      }
      if (arguments.size() < kMostArguments && &letter != &letters.back()) continue;
      napi_call_function(env, env.Undefined(), deliver, arguments.size(), arguments.data(),
                         nullptr);
      arguments.clear();
    }
  } catch (const Napi::Error&) {
    // The worker is being terminated, so nobody is left to tell.
  }
}

void Mailbox::Close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  napi_release_threadsafe_function(signal_, napi_tsfn_abort);
}

}  // namespace certpath
