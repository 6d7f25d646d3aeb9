// The lists of a report, which its JSON, its CSV, its text and its page all draw on.
#pragma once

#include <functional>

#include "control/incident/incident.h"
#include "control/page/page.h"
#include "control/report/verdict_format.h"

namespace sosgate::incident {

struct Column {
  const char* key;
  std::string_view heading;
};

struct Section {
  // The first `most` rows in words, without the columns that are empty.
  PageTable table(size_t most) const;
  bool is_of_people() const { return columns.front().key != std::string_view{"name"}; }

  const char* key;
  std::string_view title;
  std::string_view note;
  std::vector<Column> columns;  // A row has more fields than these.
  size_t size = 0;
  std::function<Json(size_t)> row;
};

// The first is `unreached`.
std::vector<Section> sections_of(const Incident& incident);

// The fields of a row of `unreached`, even if it has none.
std::vector<std::string> unreached_keys();
Json ratio_json(const AnswerRatio& ratio);

// The report in a few sentences, of which the first is about who did not get through.
std::vector<std::string> summary_of(const Incident& incident);

}  // namespace sosgate::incident
