// The bytes of a file or a pipe, decompressed if its content says that they are compressed.
#pragma once

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

struct archive;

namespace sosgate {

// Why a capture cannot be read any further. It does not name the file.
struct CaptureError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Every function throws CaptureError.
class ByteStream {
 public:
  // Past the first of these, the output may be at most the second times the input.
  static constexpr uint64_t free_output = uint64_t{256} << 20;
  static constexpr uint64_t max_expansion = 2000;

  // "-" is standard input.
  explicit ByteStream(const std::string& path);

  bool is_at_end() { return block_.empty() && !refill(); }
  // Exactly `size` bytes, which are valid until the next call of any of these.
  std::string_view take(size_t size) {
    if (size > block_.size()) {
      return take_across_blocks(size);
    }
    const std::string_view taken = block_.substr(0, size);
    block_.remove_prefix(size);
    return taken;
  }

  // Those that have been read ahead: some, unless it is at its end.
  std::string_view take_available() { return take(block_.size()); }

  // Before decompression.
  uint64_t bytes_read() const;

 private:
  bool refill();
  std::string_view take_across_blocks(size_t size);
  [[noreturn]] void fail() const;

  std::unique_ptr<FILE, int (*)(FILE*)> file_;
  std::unique_ptr<archive, int (*)(archive*)> archive_;
  std::string_view block_;
  std::string joined_;
  uint64_t output_ = 0;
  bool has_ended_ = false;
};

}  // namespace sosgate
