#pragma once

#include <atomic>
#include <chrono>
#include <exception>
#include <functional>
#include <thread>

#include "common/types.hpp"

namespace tailfolio {

// Threads that a parallel_for started here would use: one inside another, and one after a fork.
int thread_count();

// Sets the count for the calling thread alone, and returns the former setting.
int set_thread_count(int count);

// Keeps every thread of the process to at most this count, whatever OpenMP is set to.
void cap_threads(int most);

// Runs task(0), ..., task(count - 1), on several threads if `worthwhile`. Tasks must not depend on
// their thread or order, which is what keeps results the same at any thread count. If tasks throw,
// the exception of the lowest index comes out.
void parallel_for(Index count, bool worthwhile, const std::function<void(Index)>& task);

// While it lives, long loops on this thread and on its workers can be stopped: `poll` runs on this
// thread some twenty times a second, and whatever it throws ends them all.
class Watch {
 public:
  explicit Watch(std::function<void()> poll);
  ~Watch();
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;

  void check();

 private:
  std::function<void()> poll_;
  Watch* outer_;
  std::thread::id owner_ = std::this_thread::get_id();
  std::chrono::steady_clock::time_point next_poll_;
  std::exception_ptr cause_;
  std::atomic<bool> stopped_{false};
};

// Call once per iteration of any loop that can run long. It costs one clock reading.
void check_interrupt();

}  // namespace tailfolio
