// The areas of a policy: named sets of tracking areas and location areas.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "classifier/policy/number_lists.h"
#include "classifier/policy/place.h"
#include "classifier/policy/terms.h"

namespace sosgate {

// Where a cell is: its network, and its TAC or LAC (TS 23.003 4.1, 19.4.2.3, 28.6). Without a network it is nowhere.
struct TrackingArea {
  static constexpr uint32_t max_code = 0xffffff;
  // Up to six hex digits. Leading zeros change nothing, so 00A0 on EPC is 0000A0 on 5GC.
  static std::optional<uint32_t> parse_code(std::string_view hex);

  auto operator<=>(const TrackingArea&) const = default;

  Plmn plmn;
  uint32_t code = 0;
};

struct Area {
  struct Codes {
    Plmn plmn;
    uint32_t first = 0;
    uint32_t last = 0;
  };

  bool contains(TrackingArea cell) const {
    return std::ranges::any_of(codes, [&](const Codes& each) {
      return each.plmn == cell.plmn && each.first <= cell.code && cell.code <= each.last;
    });
  }

  RuleName name;
  std::vector<Codes> codes;
  std::vector<uint32_t> routes;  // Those that name it, in order.
  Origin origin;
};

// Finds the areas that have a cell, without reading the others.
class AreaIndex {
 public:
  explicit AreaIndex(const std::vector<Area>& areas = {});

  // `visit` gets their positions, in no order and perhaps twice.
  template <class Visit>
  void for_each_with(TrackingArea cell, Visit visit) const {
    for (auto range = std::ranges::upper_bound(ranges_, cell, {}, &Range::first);
         range != ranges_.begin() && (--range)->reach >= cell;) {
      if (range->last >= cell) {
        visit(range->area);
      }
    }
  }

 private:
  struct Range {
    TrackingArea first;
    TrackingArea last;
    TrackingArea reach;  // The highest `last` up to here.
    uint32_t area = 0;
  };
  std::vector<Range> ranges_;  // By `first`.
};

}  // namespace sosgate
