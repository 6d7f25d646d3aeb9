#include "classifier/policy/areas.h"

#include "classifier/base/text.h"

namespace sosgate {

std::optional<uint32_t> TrackingArea::parse_code(std::string_view hex) {
  hex = trim(hex);
  hex = after(hex, has_prefix(hex, "0x") ? 2 : 0);
  if (hex.empty() || hex.size() > 6 || !std::ranges::all_of(hex, is_hex)) {
    return std::nullopt;
  }
  uint32_t code = 0;
  for (const char digit : hex) {
    code = code << 4 | static_cast<uint32_t>(hex_value(digit));
  }
  return code;
}

AreaIndex::AreaIndex(const std::vector<Area>& areas) {
  for (uint32_t area = 0; area < areas.size(); ++area) {
    for (const Area::Codes& codes : areas[area].codes) {
      ranges_.push_back({{codes.plmn, codes.first}, {codes.plmn, codes.last}, {}, area});
    }
  }
  std::ranges::sort(ranges_, {}, &Range::first);
  TrackingArea reach;
  for (Range& range : ranges_) {
    range.reach = reach = std::max(reach, range.last);
  }
}

}  // namespace sosgate
