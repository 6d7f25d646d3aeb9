// Turns enums into the words of the policy, the verdict and the metrics, and back.
// An enum takes part by declaring `constexpr auto names(Enum)` beside itself.
#pragma once

#include <array>
#include <optional>
#include <string_view>

#include "classifier/base/text.h"

namespace sosgate {

template <class... Words>
constexpr std::array<std::string_view, sizeof...(Words)> words(Words... each) {
  return {each...};
}

template <class Enum>
concept NamedEnum = requires(Enum value) { names(value); };

template <NamedEnum Enum>
constexpr size_t count_of = names(Enum{}).size();

template <NamedEnum Enum>
constexpr std::string_view name(Enum value) {
  return names(value)[static_cast<size_t>(value)];
}

template <NamedEnum Enum>
constexpr std::optional<Enum> parse_name(std::string_view text) {
  for (size_t index = 0; index < count_of<Enum>; ++index) {
    if (equal_ignoring_case(names(Enum{})[index], text)) {
      return static_cast<Enum>(index);
    }
  }
  return std::nullopt;
}

}  // namespace sosgate
