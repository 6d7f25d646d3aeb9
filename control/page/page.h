// The frame and the tables that the pages of `survey` and `report` share.
#pragma once

#include <vector>

#include "control/page/markup.h"

namespace sosgate {

struct PageTable {
  std::string_view id;
  std::string_view style;  // A class of the style sheet.
  std::vector<std::string_view> headings;
  std::vector<std::vector<std::string>> rows;
  size_t all_rows = 0;                    // With those that are left out,
  std::string_view listed_by = "--json";  // and the option that shows them.
};

Markup table_markup(const PageTable& table);

// One file, which has no script and fetches nothing.
std::string whole_page(std::string_view title, const Markup& body);

}  // namespace sosgate
