// An open file, and the words for why a system call failed.
#pragma once

#include <cerrno>
#include <string>
#include <string_view>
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
  ~Descriptor();

  explicit operator bool() const { return number_ >= 0; }
  int number() const { return number_; }

  // How many bytes were written. If that is not all, errno says why.
  size_t write(std::string_view bytes) const;

 private:
  int number_;
};

std::string cause_of(int error = errno);

}  // namespace sosgate
