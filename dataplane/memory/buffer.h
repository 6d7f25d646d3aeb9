// Contiguous room for one message. Most fit a small block; one that outgrows it moves to a large one.
#pragma once

#include <string_view>

#include "dataplane/memory/pool.h"

namespace sosgate {

struct BufferPools {
  static constexpr size_t small_size = 4096 + 320;
  static constexpr size_t large_size = 65536 + 320;

  BufferPools(size_t count, Paging paging)
      : small(count, small_size, paging), large(count / 16 + 1, large_size, paging) {}

  static size_t bytes_for(size_t count) { return count * small_size + (count / 16 + 1) * large_size; }

  bool is_low() const { return small.is_low() || large.is_low(); }

  BlockPool small;
  BlockPool large;
};

class Buffer {
 public:
  Buffer() = default;
  Buffer(Buffer&& other) noexcept { *this = std::move(other); }
  Buffer& operator=(Buffer&& other) noexcept {
    clear();
    pool_ = other.pool_;
    data_ = std::exchange(other.data_, nullptr);
    size_ = std::exchange(other.size_, 0);
    return *this;
  }
  ~Buffer() { clear(); }

  char* data() const { return data_; }
  size_t size() const { return size_; }
  std::string_view view() const { return {data_, size_}; }

  // Never shrinks. New bytes are not set. False, and no change, if there is no room.
  bool grow(size_t size, BufferPools& pools) {
    if (size > (data_ != nullptr ? pool_->block_size() : 0)) {
      BlockPool& pool = size <= pools.small.block_size() ? pools.small : pools.large;
      char* block = size <= pool.block_size() ? pool.take() : nullptr;
      if (block == nullptr) {
        return false;
      }
      if (data_ != nullptr) {
        std::memcpy(block, data_, size_);
        pool_->give_back(data_);
      }
      pool_ = &pool;
      data_ = block;
    }
    size_ = std::max(size_, size);
    return true;
  }

  bool append(std::string_view bytes, BufferPools& pools) {
    const size_t at = size_;
    if (!grow(at + bytes.size(), pools)) {
      return false;
    }
    bytes.copy(data_ + at, bytes.size());
    return true;
  }

  void clear() {
    if (data_ != nullptr) {
      pool_->give_back(std::exchange(data_, nullptr));
    }
    size_ = 0;
  }

 private:
  BlockPool* pool_ = nullptr;
  char* data_ = nullptr;
  size_t size_ = 0;
};

}  // namespace sosgate
