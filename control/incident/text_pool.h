// Holds each distinct text once, so that a million calls fit in memory and two texts compare as two pointers.
#pragma once

#include <boost/unordered/unordered_flat_set.hpp>
#include <memory_resource>

#include "classifier/base/hash.h"
#include "classifier/base/text.h"

namespace sosgate::incident {

// It lasts as long as its pool.
class Text {
 public:
  Text() = default;

  std::string_view view() const { return sized_ ? std::string_view{sized_ + sizeof(Size), load<Size>(sized_)} : ""; }
  explicit operator bool() const { return sized_ != nullptr; }
  bool operator==(const Text&) const = default;
  friend size_t hash_value(Text text) { return reinterpret_cast<uintptr_t>(text.sized_); }

 private:
  friend class TextPool;
  using Size = uint32_t;

  const char* sized_ = nullptr;  // The size, then the characters.
};

class TextPool {
 public:
  Text add(std::string_view text) {
    if (const auto found = texts_.find(text); text.empty() || found != texts_.end()) {
      return text.empty() ? Text{} : *found;
    }
    const auto size = static_cast<Text::Size>(text.size());
    auto* const room = static_cast<char*>(memory_.allocate(sizeof size + size, 1));
    std::memcpy(room, &size, sizeof size);
    text.copy(room + sizeof size, size);
    Text added;
    added.sized_ = room;
    return *texts_.insert(added).first;
  }

 private:
  struct ByContent {
    using is_transparent = void;
    static std::string_view view(Text text) { return text.view(); }
    static std::string_view view(std::string_view text) { return text; }
    size_t operator()(const auto& text) const { return hash_text(view(text)); }
    bool operator()(const auto& one, const auto& other) const { return view(one) == view(other); }
  };

  std::pmr::monotonic_buffer_resource memory_;
  boost::unordered_flat_set<Text, ByContent, ByContent> texts_;
};

}  // namespace sosgate::incident
