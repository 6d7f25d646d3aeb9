// An incident as text, as JSON, as CSV and as a page. All of them show identities.
#pragma once

#include <cstdio>

#include "control/incident/incident.h"

namespace sosgate::incident {

void print_text(const Incident& incident, std::FILE* out);
// One object, with every row of every list.
void print_json(const Incident& incident, std::FILE* out);
// Who never got through (RFC 4180). A spreadsheet takes no cell for a formula, and rounds no identity.
void print_csv(const Incident& incident, std::FILE* out);
std::string html_report(const Incident& incident);

}  // namespace sosgate::incident
