#pragma once

#include <napi.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "node/thread_pool.h"

namespace certpath {

// Made on any thread, and turned into a value on the JavaScript one.
using Reply = std::function<Napi::Value(Napi::Env)>;

// The reply that stands for the exception being handled.
Reply FailureReply();

// Carries replies from pool threads to one JavaScript thread, as `deliver(ticket, value, ...)`.
// It keeps the event loop alive only while a reply is owed. It outlives its environment: what is
// posted after a worker has ended is dropped.
class Mailbox : public std::enable_shared_from_this<Mailbox> {
 public:
  static std::shared_ptr<Mailbox> Open(const Napi::Function& deliver);

  // JavaScript thread. Runs `work` on the pool, and delivers its reply or its exception.
  void Dispatch(Napi::Env env, ThreadPool& pool, double ticket, std::function<Reply()> work);

  // JavaScript thread. Announces one Post.
  void Expect(Napi::Env env);
  // Any thread.
  void Post(double ticket, Reply reply) { Post(ticket, std::move(reply), 0); }

 private:
  struct Letter {
    double ticket;
    Reply reply;
  };

  void Post(double ticket, Reply reply, size_t followers);
  void Deliver(Napi::Env env, napi_value deliver);
  void Close();

  std::mutex mutex_;
  napi_threadsafe_function signal_ = nullptr;
  std::vector<Letter> letters_;
  std::chrono::steady_clock::time_point oldest_;
  bool signalled_ = false;
  std::atomic<bool> closed_{false};
  std::atomic<size_t> unstarted_{0};
  size_t owed_ = 0;
};

}  // namespace certpath
