// The lists of a report, which its JSON, its CSV, its text and its page all draw on.
#pragma once

#include <functional>

#include "control/incident/incident.h"
#include "control/report/verdict_format.h"

namespace sosgate::incident {

struct Column {
  const char* key;
  std::string_view heading;
};

struct Section {
  // For people: the first `most` rows, with the columns' values in words.
  std::vector<std::vector<std::string>> table(size_t most) const;

  bool is_of_people() const { return columns.front().key != std::string_view{"name"}; }
  std::string_view listed_by() const { return key == std::string_view{"unreached"} ? "--csv" : "--json"; }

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
