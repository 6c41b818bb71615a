#include "node/thread_pool.h"

#include <chrono>
#include <cstdlib>
#include <system_error>
#include <thread>

#include "libcrypto/failure.h"

namespace certpath {
namespace {

constexpr size_t kWaitingThreads = 1024;
constexpr size_t kLoadingThreads = 8;
constexpr std::chrono::seconds kIdleLife{5};
constexpr std::chrono::seconds kExitPatience{10};

// process.exit() runs no cleanup hook, and then Node's OpenSSL frees its globals in an atexit
// handler. Ours is registered later, so it runs first, and holds every pool thread outside.
class ExitGate {
 public:
  static ExitGate& Get() {
    static auto& gate = *new ExitGate;
    return gate;
  }

  void Enter() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return !closed_; });
    ++inside_;
  }

  void Leave() {
    const std::lock_guard lock(mutex_);
    if (--inside_ == 0 && closed_) changed_.notify_all();
  }

 private:
  ExitGate() {
#ifdef _WIN32
    // A DLL's atexit handlers run after all of the program's, so libcrypto's own list is used.
    // OpenSSL 4 has no such list, and frees nothing at exit.
    if (OPENSSL_atexit != nullptr) OPENSSL_atexit([] { Get().Close(); });
#else
    std::atexit([] { Get().Close(); });
#endif
  }

  void Close() {
    std::unique_lock lock(mutex_);
    closed_ = true;
    changed_.wait_for(lock, kExitPatience, [this] { return inside_ == 0; });
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  size_t inside_ = 0;
  bool closed_ = false;
};

void RunInside(std::function<void()> job) {
  ExitGate::Get().Enter();
  job();
  job = nullptr;  // What it captured is freed by libcrypto too.
  ExitGate::Get().Leave();
}

}  // namespace

ThreadPool& ThreadPool::Computing() {
  static auto& pool = *new ThreadPool(1);
  return pool;
}

ThreadPool& ThreadPool::Waiting() {
  static auto& pool = *new ThreadPool(kWaitingThreads);
  return pool;
}

ThreadPool& ThreadPool::Loading() {
  static auto& pool = *new ThreadPool(kLoadingThreads);
  return pool;
}

void ThreadPool::SetLimit(size_t threads) {
  const std::lock_guard lock(mutex_);
  limit_ = threads > 0 ? threads : 1;
}

void ThreadPool::Submit(std::function<void()> job) {
  std::unique_lock lock(mutex_);
  if (jobs_.size() >= idle_ && threads_ < limit_) {
    try {
      ExitGate::Get();
      std::thread([this] { Serve(); }).detach();
      ++threads_;
    } catch (const std::system_error& error) {
      if (threads_ == 0) {
        throw Failure("OVERLOADED", std::string("No thread could be started: ") + error.what());
      }
    }
  }
  jobs_.push_back(std::move(job));
  const bool someone_sleeps = idle_ > 0;
  lock.unlock();
  if (someone_sleeps) wake_.notify_one();
}

void ThreadPool::Serve() {
  std::unique_lock lock(mutex_);
  for (;;) {
    if (jobs_.empty()) {
      ++idle_;
      const bool woken = wake_.wait_for(lock, kIdleLife, [this] { return !jobs_.empty(); });
      --idle_;
      if (!woken) break;
    }
    std::function<void()> job = std::move(jobs_.front());
    jobs_.pop_front();
    lock.unlock();
    RunInside(std::move(job));
    lock.lock();
  }
  --threads_;
  lock.unlock();
  RunInside([] { OPENSSL_thread_stop(); });
}

OutsideLibcrypto::OutsideLibcrypto() { ExitGate::Get().Leave(); }
OutsideLibcrypto::~OutsideLibcrypto() { ExitGate::Get().Enter(); }

}  // namespace certpath
