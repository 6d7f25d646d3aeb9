#include "control/io/line_writer.h"

#include <fcntl.h>
#include <pthread.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "dataplane/common/descriptor.h"

namespace sosgate {

struct LineWriter::Shared {
  static constexpr size_t max_waiting_bytes = size_t{8} << 20;

  void run() {
    pthread_setname_np(pthread_self(), "writer");
    for (std::string batch;; batch.clear()) {
      {
        std::unique_lock lock{mutex};
        is_busy = false;
        changed.notify_all();
        changed.wait(lock, [this] { return is_closed || !waiting.empty(); });
        if (waiting.empty()) {
          return;
        }
        is_busy = true;
        batch.swap(waiting);
      }
      append(batch);
    }
  }

  bool open_current_file() {
    struct stat named{};
    struct stat opened{};
    if (!path.empty() && (stat(path.c_str(), &named) != 0 || fstat(file.number(), &opened) != 0 ||
                          named.st_ino != opened.st_ino || named.st_dev != opened.st_dev)) {
      file = Descriptor{open(path.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0640)};
    }
    return static_cast<bool>(file);
  }

  void append(std::string_view batch) {
    const size_t done = open_current_file() ? file.write(batch) : 0;
    note(file && done == batch.size());
    written += std::ranges::count(batch.substr(0, done), '\n');
    lost += std::ranges::count(batch.substr(done), '\n');
    // Half a line would spoil the next one too.
    const size_t torn = done - (batch.substr(0, done).rfind('\n') + 1);
    if (torn != 0 && !path.empty()) {
      std::ignore = ftruncate(file.number(), lseek(file.number(), 0, SEEK_END) - static_cast<off_t>(torn));
    }
  }

  void note(bool success) {
    if (!success && !is_failing && complain) {
      complain(cause_of());
    }
    is_failing = !success;
  }

  // The thread's own.
  std::string path;
  Complaint complain;
  Descriptor file;
  bool is_failing = false;

  std::mutex mutex;
  std::condition_variable changed;
  std::string waiting;
  bool is_busy = true;
  bool is_closed = false;
  std::atomic<uint64_t> written{0};
  std::atomic<uint64_t> lost{0};
};

LineWriter::LineWriter(int descriptor) : shared_(std::make_shared<Shared>()) {
  shared_->file = Descriptor{fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)};
  start();
}

LineWriter::LineWriter(std::string path, Complaint complain) : shared_(std::make_shared<Shared>()) {
  shared_->path = std::move(path);
  shared_->complain = std::move(complain);
  start();
}

void LineWriter::start() {
  std::thread{[shared = shared_] {
    shared->note(shared->open_current_file());
    shared->run();
  }}.detach();
}

LineWriter::~LineWriter() {
  flush();
  const std::lock_guard lock{shared_->mutex};
  shared_->is_closed = true;
  shared_->changed.notify_all();
}

void LineWriter::write(std::string_view line) {
  const std::lock_guard lock{shared_->mutex};
  if (shared_->waiting.size() + line.size() >= Shared::max_waiting_bytes) {
    ++shared_->lost;
    return;
  }
  shared_->waiting.append(line).push_back('\n');
  shared_->changed.notify_all();
}

void LineWriter::flush() {
  std::unique_lock lock{shared_->mutex};
  shared_->changed.wait_for(lock, std::chrono::seconds{1},
                            [this] { return !shared_->is_busy && shared_->waiting.empty(); });
}

uint64_t LineWriter::written() const { return shared_->written; }
uint64_t LineWriter::lost() const { return shared_->lost; }

}  // namespace sosgate
