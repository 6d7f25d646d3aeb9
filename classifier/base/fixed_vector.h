// A short list stored in place, for records that are copied as bytes.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

namespace sosgate {

template <class T, size_t Capacity>
class FixedVector {
 public:
  static constexpr size_t capacity = Capacity;

  // False if it is full.
  bool push_back(const T& item) {
    if (size_ == Capacity) {
      return false;
    }
    items_[size_++] = item;
    return true;
  }

  void erase(const T& item) { size_ = static_cast<uint32_t>(std::remove(begin(), end(), item) - begin()); }

  size_t size() const { return size_; }
  T* begin() { return items_.data(); }
  T* end() { return items_.data() + size_; }
  const T* begin() const { return items_.data(); }
  const T* end() const { return items_.data() + size_; }

  bool operator==(const FixedVector&) const = default;

 private:
  uint32_t size_ = 0;
  std::array<T, Capacity> items_{};
};

}  // namespace sosgate
