// Appends text to borrowed room, and remembers whether it all fitted.
#pragma once

#include <array>
#include <charconv>
#include <cstring>
#include <optional>
#include <span>
#include <string_view>

#include "classifier/base/text.h"

namespace sosgate {

class Output {
 public:
  explicit Output(std::span<char> room) : room_(room) {}

  [[gnu::always_inline]] Output& operator<<(std::string_view text) {
    if (text.size() > room_.size() - size_) {
      overflowed_ = true;
    } else if (!text.empty()) {
      std::memcpy(room_.data() + size_, text.data(), text.size());
      size_ += text.size();
    }
    return *this;
  }

  Output& number(uint64_t value, int base = 10) {
    const auto [end, error] = std::to_chars(room_.data() + size_, room_.data() + room_.size(), value, base);
    overflowed_ |= error != std::errc{};
    size_ = static_cast<size_t>(end - room_.data());
    return *this;
  }

  std::optional<std::string_view> text() const {
    return overflowed_ ? std::nullopt : std::optional{std::string_view{room_.data(), size_}};
  }

 private:
  std::span<char> room_;
  size_t size_ = 0;
  bool overflowed_ = false;
};

constexpr std::string_view no_body = "Content-Length: 0\r\n\r\n";

// Puts a value on one line, so that no line end from the wire reaches a message of ours.
inline void write_unfolded(Output& out, std::string_view value) {
  for (size_t end = 0; (end = find_any<'\r', '\n'>(value)) != npos; value = trim_left(after(value, end))) {
    out << before(value, end) << " ";
  }
  out << value;
}

}  // namespace sosgate
