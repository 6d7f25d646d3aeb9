// Reads one line of the audit log, as any release wrote it.
#pragma once

#include <memory>

#include "control/incident/attempt.h"

namespace sosgate::incident {

class AuditLineReader {
 public:
  static constexpr size_t max_size = 65536;

  explicit AuditLineReader(Attempts& attempts);
  ~AuditLineReader();

  // Adds its call, if it is about one. Returns why it cannot be read, or nothing. Throws if a newer release wrote it.
  std::string_view read(std::string_view json);
  // The emergency MESSAGE requests among the lines. No line tells their outcome.
  size_t texts() const { return texts_; }

 private:
  struct Parser;
  Attempts& attempts_;
  std::unique_ptr<Parser> parser_;
  size_t texts_ = 0;
};

}  // namespace sosgate::incident
