#include "control/page/markup.h"

#include "classifier/policy/diagnostic.h"

namespace sosgate {

std::string Markup::escaped(std::string_view text) {
  std::string result;
  for (const char c : printable(text)) {
    if (c == '<' || c == '>' || c == '&' || c == '"' || c == '\'') {
      result += fmt::format("&#{};", int{c});
    } else {
      result += c;
    }
  }
  return result;
}

}  // namespace sosgate
