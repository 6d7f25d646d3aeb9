// HTML and SVG in which text stays text: whatever is not Markup already is escaped on its way in.
#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>

namespace sosgate {

class Markup {
 public:
  // Only a literal can be the pattern.
  template <size_t Size, class... Arguments>
  Markup& add(const char (&pattern)[Size], const Arguments&... arguments) {
    text_ += fmt::format(fmt::runtime(pattern), escaped(arguments)...);
    return *this;
  }

  const std::string& text() const { return text_; }

 private:
  static std::string escaped(std::string_view text);
  static const std::string& escaped(const Markup& markup) { return markup.text_; }
  template <class Number>
    requires std::is_arithmetic_v<Number>
  static Number escaped(Number number) {
    return number;
  }

  std::string text_;
};

}  // namespace sosgate
