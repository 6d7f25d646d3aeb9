// One line of JSON for each verdict and each ended call, and for some calls in progress. Any thread may write.
#pragma once

#include "control/io/line_writer.h"
#include "control/node/config.h"
#include "control/report/event_format.h"

namespace sosgate {

class AuditLog {
 public:
  // Throws if the pseudonym key cannot be read. A file that cannot be written only costs lines.
  AuditLog(const std::string& file, const std::optional<std::string>& pseudonym_key_file);

  void write(const VerdictEvent& event);
  void write(const CallRecord& record);
  void write_progress(const Call& call, Duration clock_offset);
  // As LineWriter's.
  void flush() { lines_->flush(); }

  const LineWriter& lines() const { return *lines_; }

 private:
  void hide_identities(Json& line) const;
  void write_line(std::string_view kind, const Json& fields);

  std::string pseudonym_key_;  // Empty if identities stay as they are.
  std::unique_ptr<LineWriter> lines_;
};

}  // namespace sosgate
