#include "dataplane/common/port_set.h"

#include "classifier/base/text.h"

namespace sosgate {

bool PortSet::add(std::string_view text) {
  text = trim(text);
  if (equal_ignoring_case(text, "any")) {
    is_any_ = true;
    ports_.set();
    return true;
  }
  const size_t dash = text.find('-');
  const uint16_t lowest = parse_number<uint16_t>(trim(before(text, dash))).value_or(0);
  const uint16_t highest = dash == npos ? lowest : parse_number<uint16_t>(trim(after(text, dash + 1))).value_or(0);
  if (lowest == 0 || highest < lowest) {
    return false;
  }
  first_ = ports_.none() ? __builtin_bswap16(lowest) : first_;
  for (uint32_t port = lowest; port <= highest; ++port) {
    ports_.set(port);
  }
  return true;
}

}  // namespace sosgate
