// Memory for the large tables: zeroed, on transparent hugepages, and not resident until it is touched.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <type_traits>

namespace sosgate {

// `upfront` touches every page at start-up, so that no worker takes a page fault later.
enum class Paging : bool { on_demand, upfront };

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
