// Owners of mbufs. A frame is one segment: LargeFrames joins those that arrive in several.
#pragma once

#include <rte_mbuf.h>

#include <memory>
#include <span>
#include <string>
#include <utility>

namespace sosgate {

class Frame {
 public:
  // In each mbuf's private area. It takes a whole cache line, so that the frame starts on one.
  struct alignas(RTE_CACHE_LINE_SIZE) Note {
    rte_mbuf* next;
    uint32_t cut_off;  // How many bytes a capture left out.
  };

  Frame() = default;
  explicit Frame(rte_mbuf* mbuf) : mbuf_(mbuf) {}

  explicit operator bool() const { return mbuf_ != nullptr; }
  std::span<char> bytes() const { return bytes_of(*mbuf_); }
  rte_mbuf* operator->() const { return mbuf_.get(); }
  rte_mbuf* get() const { return mbuf_.get(); }
  rte_mbuf* release() { return mbuf_.release(); }

  static std::span<char> bytes_of(const rte_mbuf& mbuf) { return {rte_pktmbuf_mtod(&mbuf, char*), mbuf.data_len}; }
  static Note& note_of(rte_mbuf* mbuf) { return *static_cast<Note*>(rte_mbuf_to_priv(mbuf)); }

 private:
  struct Free {
    void operator()(rte_mbuf* mbuf) const;
  };
  std::unique_ptr<rte_mbuf, Free> mbuf_;
};

// A queue of frames. With one frame in it, it does not touch that frame's memory.
class FrameList {
 public:
  FrameList() = default;
  explicit FrameList(Frame frame) { push_back(std::move(frame)); }
  FrameList(FrameList&& other) noexcept { append(other); }
  FrameList& operator=(FrameList&& other) noexcept {
    clear();
    append(other);
    return *this;
  }
  ~FrameList() { clear(); }

  bool empty() const { return size_ == 0; }
  size_t size() const { return size_; }
  rte_mbuf& front() const { return *first_; }

  void push_back(Frame frame) {
    rte_mbuf* mbuf = frame.release();
    link(mbuf, mbuf, 1);
  }
  // Empties `other`.
  void append(FrameList& other) {
    if (!other.empty()) {
      link(other.first_, other.last_, std::exchange(other.size_, 0));
    }
  }
  Frame pop_front() { return Frame{--size_ == 0 ? first_ : std::exchange(first_, Frame::note_of(first_).next)}; }
  void clear() {
    while (!empty()) {
      pop_front();
    }
  }

  template <class Visit>
  void for_each(Visit visit) const {
    rte_mbuf* mbuf = first_;
    for (size_t left = size_; left != 0; mbuf = --left != 0 ? Frame::note_of(mbuf).next : nullptr) {
      visit(Frame::bytes_of(*mbuf));
    }
  }

 private:
  void link(rte_mbuf* first, rte_mbuf* last, size_t count) {
    (empty() ? first_ : Frame::note_of(last_).next) = first;
    last_ = last;
    size_ += count;
  }

  rte_mbuf* first_ = nullptr;
  rte_mbuf* last_ = nullptr;
  size_t size_ = 0;
};

class FramePool {
 public:
  // Who reads the buffers.
  enum class Use : uint8_t {
    device,
    // The kernel too. Each buffer then fills one small page, whatever size is asked for.
    af_xdp,
    // Only we. They may then straddle pages, and so lie as closely as they would on hugepages; one to a small page,
    // they all fall into the same cache sets.
    memory,
  };

  // Throws if there is not enough memory.
  FramePool(size_t count, size_t frame_size, int numa_node, Use use = Use::device);

  // With `size` bytes in it. Empty if none is left or it would be too large.
  Frame take(size_t size);

  rte_mempool* get() const { return pool_.get(); }
  size_t frame_size() const { return rte_pktmbuf_data_room_size(pool_.get()) - RTE_PKTMBUF_HEADROOM; }
  size_t in_use() const { return rte_mempool_in_use_count(pool_.get()); }

  // The most that a pool of this size takes from the EAL.
  static size_t bytes_for(size_t count, size_t frame_size);
  // What such a pool keeps resident on small pages.
  static size_t resident_bytes_for(size_t count, size_t frame_size, bool is_for_device);

 private:
  std::unique_ptr<rte_mempool, decltype(&rte_mempool_free)> pool_;
};

}  // namespace sosgate
