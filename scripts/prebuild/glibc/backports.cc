// What GCC 12's headers call in a newer glibc or libstdc++ than Node needs. These definitions are
// linked into the prebuilt binary and are not exported, so they serve only its own code.
#include <pthread.h>

#include <condition_variable>
#include <ctime>
#include <memory>
#include <new>
#include <stdexcept>
#include <system_error>
#include <thread>

extern "C" {

// glibc 2.32. Zero is always a safe answer, and in Node the true one.
char __libc_single_threaded = 0;

// glibc 2.30. The older call counts by the wall clock, so setting that back prolongs a wait.
// Setting it forward only causes a spurious wake-up, since libstdc++ reads its own clock again.
int pthread_cond_clockwait(pthread_cond_t* condition, pthread_mutex_t* mutex, clockid_t clock,
                           const timespec* deadline) {
  using std::chrono::nanoseconds;
  using std::chrono::seconds;
  const auto since_epoch = [](const timespec& time) {
    return seconds(time.tv_sec) + nanoseconds(time.tv_nsec);
  };
  timespec now{};
  timespec wall{};
  clock_gettime(clock, &now);
  clock_gettime(CLOCK_REALTIME, &wall);
  const nanoseconds end = since_epoch(wall) + (since_epoch(*deadline) - since_epoch(now));
  const timespec wall_deadline{end / seconds(1), (end % seconds(1)).count()};
  return pthread_cond_timedwait(condition, mutex, &wall_deadline);
}
}

namespace std {

// GLIBCXX_3.4.22
thread::_State::~_State() = default;

void thread::_M_start_thread(_State_ptr state, void (*)()) {
  const auto run = [](void* argument) -> void* {
    _State_ptr(static_cast<_State*>(argument))->_M_run();
    return nullptr;
  };
  if (const int error = pthread_create(&_M_id._M_thread, nullptr, run, state.get())) {
    __throw_system_error(error);
  }
  state.release();
}

// GLIBCXX_3.4.26. A copy shares the message, and does not throw.
runtime_error::runtime_error(runtime_error&& other) noexcept
    : runtime_error(static_cast<const runtime_error&>(other)) {}

// GLIBCXX_3.4.26. It recognises callers from older compilers, and the binary has none.
bool _Sp_make_shared_tag::_S_eq(const type_info&) noexcept { return false; }

// GLIBCXX_3.4.29
void __throw_bad_array_new_length() { throw bad_array_new_length(); }

// GLIBCXX_3.4.30
void condition_variable::wait(unique_lock<mutex>& lock) {
  pthread_cond_wait(native_handle(), lock.mutex()->native_handle());
}

}  // namespace std
