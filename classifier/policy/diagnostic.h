// A fault in a file that a user wrote.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "classifier/policy/number_lists.h"

namespace sosgate {

struct SourceFile {
  std::string name;
  std::string bytes;
};

struct Diagnostic {
  Origin origin;  // Line 0 means the file as a whole.
  std::string message;

  // "file:line: message", with control characters made visible.
  std::string text() const;
};

using Diagnostics = std::vector<Diagnostic>;

// Replaces control characters, and bytes that are not UTF-8, by \xNN, so that text from a file or the wire cannot
// steer a terminal or split a line.
std::string printable(std::string_view text);

bool has_control_character(std::string_view text);

// The candidate that `word` is most likely a slip for; empty if none is close.
std::string_view nearest(std::string_view word, std::span<const std::string_view> candidates);

}  // namespace sosgate
