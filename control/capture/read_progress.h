// Shows on standard error how far a long read has come: once a second on a terminal, and every five seconds in a log.
// A short one shows nothing.
#pragma once

#include <fmt/core.h>
#include <unistd.h>

#include <chrono>
#include <optional>

namespace sosgate {

class ReadProgress {
 public:
  explicit ReadProgress(std::string_view unit) : unit_(unit) {}
  ReadProgress(const ReadProgress&) = delete;
  ~ReadProgress() {
    if (is_terminal_ && was_shown_) {
      std::fputs("\r\033[K", stderr);
    }
  }

  // `share_done` gives a number from 0 to 1, or nothing.
  template <class ShareDone>
  void update(uint64_t count, ShareDone share_done) {
    if (count % 4096 != 0 || Clock::now() < next_) {
      return;
    }
    next_ = Clock::now() + std::chrono::seconds{is_terminal_ ? 1 : 5};
    was_shown_ = true;
    const std::optional<double> share = share_done();
    fmt::print(stderr, "{} {}{}{}", count, unit_, share ? fmt::format(", {:.0f}%", *share * 100) : "",
               is_terminal_ ? "\r" : "\n");
  }

 private:
  using Clock = std::chrono::steady_clock;
  std::string_view unit_;
  bool is_terminal_ = isatty(STDERR_FILENO) != 0;
  bool was_shown_ = false;
  Clock::time_point next_ = Clock::now() + std::chrono::seconds{1};
};

}  // namespace sosgate
