#include "common/parallel.hpp"

#include <algorithm>
#include <mutex>
#include <utility>

#ifdef _OPENMP
#include <omp.h>
#include <pthread.h>
#endif

namespace tailfolio {
namespace {

constexpr std::chrono::milliseconds kPollInterval{50};
thread_local Watch* current_watch = nullptr;
std::atomic<int> thread_cap{std::numeric_limits<int>::max()};

#ifdef _OPENMP
// The OpenMP pool does not survive a fork, and a child that waited for it would hang.
[[maybe_unused]] const int fork_handler = pthread_atfork(nullptr, nullptr, [] { thread_cap = 1; });

// The shared state of one parallel_for.
class TaskQueue {
 public:
  TaskQueue(Index count, const std::function<void(Index)>& task) : end_(count), task_(task) {}

  void work() {
    ++busy_;
    for (Index index = next_++; index < end_; index = next_++) {
      guarded(index, [&] {
        check_interrupt();
        task_(index);
      });
    }
    --busy_;
  }

  // Only the owning thread can poll, so it keeps doing so until the workers are done.
  void watch_workers() {
    const auto start = std::chrono::steady_clock::now();
    while (busy_ > 0) {
      guarded(-1, check_interrupt);
      if (std::chrono::steady_clock::now() - start < kPollInterval) {
        std::this_thread::yield();
      } else {
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
      }
    }
  }

  void rethrow() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  template <class Body>
  void guarded(Index index, const Body& body) {
    try {
      body();
    } catch (...) {
      const std::scoped_lock lock(mutex_);
      if (index < end_) {
        end_ = index;
        failure_ = std::current_exception();
      }
    }
  }

  std::atomic<Index> next_{0};
  std::atomic<Index> end_;
  std::atomic<int> busy_{0};
  const std::function<void(Index)>& task_;
  std::mutex mutex_;
  std::exception_ptr failure_;
};
#endif

}  // namespace

int thread_count() {
#ifdef _OPENMP
  return omp_in_parallel() != 0 ? 1 : std::min(omp_get_max_threads(), thread_cap.load());
#else
  return 1;
#endif
}

int set_thread_count([[maybe_unused]] int count) {
#ifdef _OPENMP
  const int former = omp_get_max_threads();
  omp_set_num_threads(count);
  return former;
#else
  return 1;
#endif
}

void cap_threads(int most) { thread_cap = std::clamp(most, 1, thread_cap.load()); }

void parallel_for(Index count, [[maybe_unused]] bool worthwhile,
                  const std::function<void(Index)>& task) {
#ifdef _OPENMP
  if (worthwhile && count > 1 && thread_count() > 1) {
    TaskQueue queue(count, task);
    Watch* const watch = current_watch;
#pragma omp parallel num_threads(thread_count())
    {
      Watch* const former = std::exchange(current_watch, watch);
      queue.work();
      if (omp_get_thread_num() == 0) queue.watch_workers();
      current_watch = former;
    }
    queue.rethrow();
    return;
  }
#endif
  for (Index index = 0; index < count; ++index) {
    if (index > 0) check_interrupt();
    task(index);
  }
}

Watch::Watch(std::function<void()> poll)
    : poll_(std::move(poll)),
      outer_(std::exchange(current_watch, this)),
      next_poll_(std::chrono::steady_clock::now() + kPollInterval) {}

Watch::~Watch() { current_watch = outer_; }

void Watch::check() {
  if (stopped_) std::rethrow_exception(cause_);
  if (std::this_thread::get_id() != owner_) return;
  const auto now = std::chrono::steady_clock::now();
  if (now < next_poll_) return;
  next_poll_ = now + kPollInterval;
  try {
    poll_();
  } catch (...) {
    cause_ = std::current_exception();
    stopped_ = true;
    throw;
  }
}

void check_interrupt() {
  if (current_watch != nullptr) current_watch->check();
}

}  // namespace tailfolio
