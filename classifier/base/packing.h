// Copies a record into as few bytes as its texts need, and back. That keeps a table's slot or a ring's element to a few
// cache lines. The bytes are for this process only.
#pragma once

#include <boost/pfr/core.hpp>

#include "classifier/base/blocks.h"
#include "classifier/base/fixed_string.h"

namespace sosgate {
namespace packing {

// A FixedString, or a class that is nothing but one. Its first byte is its size.
template <class T>
concept Text = sizeof(T) > 2 * sizeof(Block) && requires(const T& text) { text.view(); };

// Returns how many bytes count. It may move more, up to the size of the part.
template <class T>
[[gnu::always_inline]] inline size_t copy_part(void* to, const void* from) {
  if constexpr (Text<T>) {
    static_assert(sizeof(T) % sizeof(Block) == 0 && sizeof(T) <= 256);
    const size_t size = load<uint8_t>(from) + size_t{1};
    std::memcpy(to, from, 2 * sizeof(Block));
    for (size_t at = 2 * sizeof(Block); at < size; at += sizeof(Block)) {
      std::memcpy(static_cast<char*>(to) + at, static_cast<const char*>(from) + at, sizeof(Block));
    }
    return size;
  } else {
    std::memcpy(to, from, sizeof(T));
    return sizeof(T);
  }
}

// Packs a const value, and unpacks any other. Returns where its bytes end.
template <class T, class Byte>
[[gnu::always_inline]] inline Byte* copy_parts(T& value, Byte* bytes) {
  if constexpr (sizeof(T) > 2 * sizeof(Block) && std::is_aggregate_v<T>) {
    return [&]<size_t... Index>(std::index_sequence<Index...>) __attribute__((always_inline)) {
      ((bytes = copy_parts(boost::pfr::get<Index>(value), bytes)), ...);
      return bytes;
    }(std::make_index_sequence<boost::pfr::tuple_size_v<std::remove_const_t<T>>>{});
  } else if constexpr (std::is_const_v<T>) {
    return bytes + copy_part<T>(bytes, &value);
  } else {
    return bytes + copy_part<T>(&value, bytes);
  }
}

}  // namespace packing

// Writes at most sizeof(Record) bytes, and returns how many of them count.
template <class Record>
[[gnu::flatten, gnu::noinline]] size_t pack(const Record& record, char* to) {
  static_assert(std::is_trivially_copyable_v<Record>);
  return static_cast<size_t>(packing::copy_parts(record, to) - to);
}

// Reads at most sizeof(Record) bytes.
template <class Record>
[[gnu::flatten, gnu::noinline]] void unpack(const char* from, Record& record) {
  packing::copy_parts(record, from);
}

}  // namespace sosgate
