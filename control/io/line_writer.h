// Writes lines from a thread of its own, so that a full disk or a pipe that nobody reads costs lines and delays nobody.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

namespace sosgate {

class LineWriter {
 public:
  using Complaint = std::function<void(const std::string& cause)>;

  // To standard output or standard error.
  explicit LineWriter(int descriptor);
  // Appends to the file, and opens it anew once it has been renamed or removed. `complain` is called when writing
  // begins to fail.
  LineWriter(std::string path, Complaint complain);
  LineWriter(const LineWriter&) = delete;
  ~LineWriter();

  // From any thread. The line is lost if too many are waiting.
  void write(std::string_view line);
  // Waits until nothing is left to write, or for a second.
  void flush();

  uint64_t written() const;
  uint64_t lost() const;

 private:
  struct Shared;
  void start();

  // The thread has a share, because it may be stuck in a write when this object goes.
  std::shared_ptr<Shared> shared_;
};

}  // namespace sosgate
