// An open file, and the words for why a system call failed.
#pragma once

#include <unistd.h>

#include <cerrno>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

namespace sosgate {

class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() {
    if (number_ >= 0) {
      const int error = errno;
      close(number_);
      errno = error;
    }
  }

  explicit operator bool() const { return number_ >= 0; }
  int number() const { return number_; }

  // How many bytes were written. If that is not all, errno says why.
  size_t write(std::string_view bytes) const {
    size_t done = 0;
    while (done < bytes.size()) {
      const ssize_t count = ::write(number_, bytes.data() + done, bytes.size() - done);
      if (count > 0) {
        done += static_cast<size_t>(count);
      } else if (count == 0 || errno != EINTR) {
        break;
      }
    }
    return done;
  }

 private:
  int number_;
};

inline std::string cause_of(int error = errno) {
  // The C library's text for this one contains "ready", which scripts wait for.
  return error == EADDRINUSE ? "another process listens there" : std::generic_category().message(error);
}

}  // namespace sosgate
