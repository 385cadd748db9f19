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

using Clock = std::chrono::steady_clock;

// A team waits for all of its threads as it starts and as it ends. On a busy machine one of them
// may have no processor, and every short loop would then lose a time slice. After such a wait the
// caller works alone for several times as long, which bounds the share of time lost.
constexpr std::chrono::microseconds kStalledTeam{500};
constexpr int kSoloMultiple = 10;
constexpr std::chrono::milliseconds kLongestSolo{100};
thread_local Clock::duration solo_until{};  // on the clock

void note_team_wait(Clock::duration wait) {
  if (wait < kStalledTeam) return;
  solo_until = Clock::now().time_since_epoch() +
               std::min<Clock::duration>(kSoloMultiple * wait, kLongestSolo);
}

// The shared state of one parallel_for.
class TaskQueue {
 public:
  TaskQueue(Index first, Index end, const std::function<void(Index)>& task)
      : next_(first), end_(end), task_(task) {}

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
    const auto start = Clock::now();
    while (busy_ > 0) {
      guarded(-1, check_interrupt);
      if (Clock::now() - start < kPollInterval) {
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

  std::atomic<Index> next_;
  std::atomic<Index> end_;
  std::atomic<int> busy_{0};
  const std::function<void(Index)>& task_;
  std::mutex mutex_;
  std::exception_ptr failure_;
};

void run_in_team(Index first, Index end, const std::function<void(Index)>& task) {
  TaskQueue queue(first, end, task);
  Watch* const watch = current_watch;
  const Clock::time_point called = Clock::now();
  Clock::duration working{};
#pragma omp parallel num_threads(thread_count())
  {
    Watch* const former = std::exchange(current_watch, watch);
    const Clock::time_point began = Clock::now();
    queue.work();
    if (omp_get_thread_num() == 0) {
      queue.watch_workers();
      working = Clock::now() - began;
    }
    current_watch = former;
  }
  note_team_wait(Clock::now() - called - working);
  queue.rethrow();
}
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

void parallel_for(Index count, bool worthwhile, const std::function<void(Index)>& task) {
  [[maybe_unused]] const bool shared = worthwhile && count > 1 && thread_count() > 1;
  for (Index index = 0; index < count; ++index) {
    if (index > 0) check_interrupt();
#ifdef _OPENMP
    if (shared && index + 1 < count && Clock::now().time_since_epoch() >= solo_until) {
      run_in_team(index, count, task);
      return;
    }
#endif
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
