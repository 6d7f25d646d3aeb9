// Memory for the large tables: zeroed, on transparent hugepages, and not resident until it is touched.
#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <span>
#include <type_traits>
#include <vector>

namespace sosgate {

// When a table's pages become resident. Until then, a worker takes a page fault at its first touch of each.
struct Paging {
  using Regions = std::vector<std::span<char>>;

  static const Paging on_demand;
  static const Paging upfront;
  // The tables are only listed, for make_resident.
  static Paging later(Regions& list) { return {true, &list}; }

  // For memory that holds nothing yet, and starts on a page.
  void apply_to(std::span<char> pages) const;

  bool is_resident = false;  // In the end.
  Regions* left_for_later = nullptr;
};
inline constexpr Paging Paging::on_demand{false};
inline constexpr Paging Paging::upfront{true};

// Changes no byte, so the tables may be in use. It returns early once `is_stopping` is set.
void make_resident(const Paging::Regions& regions, const std::atomic<bool>& is_stopping);

class ZeroedMemory {
 public:
  // Throws std::bad_alloc.
  ZeroedMemory(size_t bytes, Paging paging);

  void* data() const { return pages_.get(); }

 private:
  struct Unmap {
    size_t bytes;
    void operator()(void* pages) const;
  };
  std::unique_ptr<void, Unmap> pages_;
};

// No constructor runs: T must be valid as all zero bytes, or be constructed in place before use.
template <class T>
class ZeroedArray {
  static_assert(std::is_trivially_destructible_v<T>);

 public:
  ZeroedArray(size_t size, Paging paging) : memory_(size * sizeof(T), paging), size_(size) {}

  T& operator[](size_t index) const { return static_cast<T*>(memory_.data())[index]; }
  size_t size() const { return size_; }
  size_t bytes() const { return size_ * sizeof(T); }

 private:
  ZeroedMemory memory_;
  size_t size_;
};

}  // namespace sosgate
