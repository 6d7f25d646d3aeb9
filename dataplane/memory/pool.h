// Fixed pools for one worker, which may not call the allocator.
#pragma once

#include <cstddef>
#include <cstring>
#include <new>
#include <utility>

#include "classifier/base/text.h"
#include "classifier/base/zeroed_array.h"

namespace sosgate {

// Blocks of one size. The last one freed is the next one taken, so a quiet worker stays in its cache.
class BlockPool {
 public:
  BlockPool(size_t count, size_t block_size, Paging paging)
      : memory_(count * block_size, paging), count_(count), block_size_(block_size) {}

  char* take() {
    if (in_use_ == count_) {
      return nullptr;
    }
    ++in_use_;
    return free_ != nullptr ? std::exchange(free_, load<char*>(free_)) : at(touched_++);
  }
  void give_back(char* block) {
    std::memcpy(block, static_cast<const void*>(&free_), sizeof free_);
    free_ = block;
    --in_use_;
  }

  size_t block_size() const { return block_size_; }
  size_t in_use() const { return in_use_; }
  // The last quarter is kept for emergencies.
  bool is_low() const { return in_use_ >= count_ - count_ / 4; }

  // No block at or past this index has ever been taken.
  size_t touched() const { return touched_; }
  char* at(size_t index) const { return static_cast<char*>(memory_.data()) + index * block_size_; }
  size_t index_of(const void* block) const {
    return static_cast<size_t>(static_cast<const char*>(block) - at(0)) / block_size_;
  }

 private:
  ZeroedMemory memory_;
  size_t count_;
  size_t block_size_;
  size_t touched_ = 0;
  size_t in_use_ = 0;
  char* free_ = nullptr;
};

// Whoever makes an object must destroy it.
template <class T>
class Pool : public BlockPool {
 public:
  Pool(size_t count, Paging paging) : BlockPool(count, sizeof(T), paging) {}

  // Null if the pool is empty.
  T* make() {
    char* block = take();
    return block != nullptr ? new (block) T : nullptr;
  }
  void destroy(T* object) {
    object->~T();
    give_back(reinterpret_cast<char*>(object));
  }
  T& operator[](size_t index) const { return *std::launder(reinterpret_cast<T*>(at(index))); }
};

}  // namespace sosgate
