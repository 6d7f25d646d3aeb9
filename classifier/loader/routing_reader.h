// Reads [[areas]], [[routes]], and the conditions that may name an area before any file has defined it.
#pragma once

#include <map>
#include <set>

#include "classifier/policy/policy.h"
#include "classifier/policy/toml_reader.h"

namespace sosgate {

class RoutingReader {
 public:
  // `ours` are the networks of an area that names none.
  void read_area(TomlTable& table, const std::vector<Plmn>& ours);
  void read_route(TomlTable& table);
  // The key in [network] or [mark].
  void read_ecscf_uri(TomlTable& table);

  void read_condition(TomlTable& table, Condition& when);
  // The keys that do not depend on what is dialled.
  void read_caller_condition(TomlTable& table, Condition& when);

  // Once every file has been read.
  void finish(Policy& policy, Diagnostics& faults);

 private:
  // Names take any letter case. The area has no codes until an entry defines it.
  uint32_t index_of_area(const RuleName& name, const Origin& origin);
  void report_undefined_areas(Diagnostics& faults) const;
  void name_routes(Diagnostics& faults);

  std::vector<Area> areas_;
  std::map<std::string, uint32_t> area_indexes_;
  std::set<uint32_t> defined_areas_;
  size_t code_ranges_ = 0;
  std::vector<Route> routes_;
  std::optional<Route> last_route_;
};

}  // namespace sosgate
