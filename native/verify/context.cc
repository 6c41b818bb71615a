#include "verify/context.h"

#include <array>
#include <utility>

#include "node/values.h"
#include "verify/outcome_values.h"

namespace certpath {
namespace {

[[noreturn]] void Misuse(const char* message) { throw Failure("INVALID_STATE", message); }

}  // namespace

Context::State Context::state() {
  const std::lock_guard lock(mutex_);
  if (abandoned_) Misuse("The context has been disposed of.");
  return state_;
}

Run& Context::BeforeRun() {
  const State now = state();
  if (now == State::kDone) Misuse("A context serves one verification. Call init() again.");
  if (now != State::kReady) Misuse("The context is in the middle of a verification.");
  return *run_;
}

Run& Context::Readable() {
  if (state() == State::kRunning) Misuse("The context is in the middle of a verification.");
  return *run_;
}

Run& Context::ChainWritable() {
  Run& run = Readable();
  if (state() == State::kAsking && question_ != Question::kVerify) {
    Misuse("A verify callback cannot replace the chain.");
  }
  return run;
}

X509_STORE_CTX* Context::Current() {
  const Run& run = Readable();
  return state() == State::kAsking ? current_ : run.context();
}

void Context::Pause(Question question, X509_STORE_CTX* context) {
  const std::lock_guard lock(mutex_);
  state_ = State::kAsking;
  question_ = question;
  current_ = context;
}

void Context::Continue(State state) {
  const std::lock_guard lock(mutex_);
  state_ = state;
  if (state == State::kDone && abandoned_) run_.reset();
}

void Context::Abandon() {
  const std::lock_guard lock(mutex_);
  abandoned_ = true;
  if (state_ == State::kReady || state_ == State::kDone) run_.reset();
  answered_.notify_one();
}

std::optional<bool> Context::Ask(Question question, int argument, X509_STORE_CTX* context) {
  int event = static_cast<int>(question);
  for (;;) {
    Pause(question, context);
    const Answer answer =
        ask_ != nullptr ? AskDirectly(event, argument) : AskByMail(event, argument);
    Continue(State::kRunning);
    if (answer == Answer::kYes || answer == Answer::kNo) return answer == Answer::kYes;
    if (answer != Answer::kVerifyByDefault || question != Question::kVerify) return std::nullopt;
    event = static_cast<int>(Event::kDefaultDone);
    argument = run_->VerifyByDefault() ? 1 : 0;
  }
}

// Plain Node-API, because no C++ exception may cross libcrypto. One from JavaScript stays pending.
Context::Answer Context::AskDirectly(int event, int argument) {
  napi_env env = ask_->Env();
  const Napi::HandleScope scope(env);
  const std::array<napi_value, 2> arguments = {Napi::Number::New(env, event),
                                               Napi::Number::New(env, argument)};
  napi_value result = nullptr;
  int32_t answer = 0;
  if (napi_call_function(env, ask_->Env().Undefined(), *ask_, arguments.size(), arguments.data(),
                         &result) != napi_ok ||
      napi_get_value_int32(env, result, &answer) != napi_ok || abandoned_) {
    return Answer::kAbort;
  }
  return answer == 0 || answer == 1 ? static_cast<Answer>(answer) : Answer::kAbort;
}

Outcome Context::RunSync(bool first_untrusted, Run::Questions questions,
                         const Napi::Function& ask) {
  BeforeRun().SetApplication(this, questions);
  ask_ = &ask;
  Continue(State::kRunning);
  try {
    Outcome outcome = run_->Verify(first_untrusted);
    Continue(State::kDone);
    return outcome;
  } catch (...) {
    Continue(State::kDone);
    throw;
  }
}

bool Context::VerifyByDefaultSync() {
  if (state() != State::kAsking || question_ != Question::kVerify || ask_ == nullptr) {
    Misuse("Only a replacement verify function can call the default one.");
  }
  Continue(State::kRunning);
  const bool passed = run_->VerifyByDefault();
  Pause(Question::kVerify, run_->context());
  return passed;
}

Context::Answer Context::AskByMail(int event, int argument) {
  const OutsideLibcrypto outside;
  std::unique_lock lock(mutex_);
  if (abandoned_) return Answer::kAbort;
  answer_.reset();
  waiting_ = true;
  Post([=](Napi::Env env) { return Tuple(env, event, argument); });
  answered_.wait(lock, [this] { return answer_ || abandoned_; });
  waiting_ = false;
  return abandoned_ ? Answer::kAbort : *answer_;
}

// With the mutex held. A run that was abandoned while it waited owes nothing more.
void Context::Post(Reply reply) {
  if (ticket_) mailbox_->Post(*std::exchange(ticket_, std::nullopt), std::move(reply));
}

void Context::Start(Napi::Env env, std::shared_ptr<Mailbox> mailbox, double ticket,
                    bool first_untrusted, Run::Questions questions) {
  BeforeRun().SetApplication(this, questions);
  mailbox_ = std::move(mailbox);
  ticket_ = ticket;
  const bool waits = questions.callback || questions.verify || questions.find_crls;
  ThreadPool& pool = waits ? ThreadPool::Waiting() : ThreadPool::Computing();
  Continue(State::kRunning);
  try {
    pool.Submit([self = shared_from_this(), first_untrusted] { self->RunOnPool(first_untrusted); });
  } catch (...) {
    Continue(State::kReady);
    throw;
  }
  mailbox_->Expect(env);
}

void Context::RunOnPool(bool first_untrusted) {
  const ErrorQueueGuard guard;
  Reply reply;
  try {
    state();  // Throws if nobody wants the result any more.
    reply = [outcome = run_->Verify(first_untrusted)](Napi::Env env) {
      return Tuple(env, static_cast<int>(Event::kDone), FromOutcome(env, outcome));
    };
  } catch (...) {
    reply = FailureReply();
  }
  Continue(State::kDone);
  const std::lock_guard lock(mutex_);
  Post(std::move(reply));
}

void Context::Resume(Napi::Env env, double ticket, Answer answer) {
  const std::lock_guard lock(mutex_);
  if (abandoned_ || !waiting_ || answer_) Misuse("The context is not waiting for an answer.");
  mailbox_->Expect(env);
  state_ = State::kRunning;
  ticket_ = ticket;
  answer_ = answer;
  answered_.notify_one();
}

}  // namespace certpath
