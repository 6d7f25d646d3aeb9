// Text of bounded length stored in place, for records that cross threads or outlive a packet.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <string_view>
#include <type_traits>

namespace sosgate {

template <size_t Capacity>
class FixedString {
 public:
  static constexpr size_t capacity = Capacity;

  // The room past the text is left unset, because a record may have a kilobyte of it.
  FixedString() {}  // NOLINT(modernize-use-equals-default): `{}` would then clear it.
  explicit FixedString(std::string_view text) { assign(text); }

  // These keep as much as fits.
  void assign(std::string_view text) {
    size_ = 0;
    append(text);
  }
  void append(std::string_view text) {
    const size_t count = std::min(text.size(), Capacity - size_);
    std::copy_n(text.data(), count, data_.data() + size_);
    size_ = static_cast<Size>(size_ + count);
  }
  bool push_back(char c) {
    if (size_ == Capacity) {
      return false;
    }
    data_[size_++] = c;
    return true;
  }
  void shorten(size_t size) { size_ = static_cast<Size>(std::min<size_t>(size, size_)); }

  std::string_view view() const { return {data_.data(), size_}; }
  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  bool operator==(const FixedString& other) const { return view() == other.view(); }

 private:
  using Size = std::conditional_t<(Capacity < 256), uint8_t, uint16_t>;
  Size size_ = 0;
  std::array<char, Capacity> data_;
};

}  // namespace sosgate
