#include "control/io/log.h"

#include <unistd.h>

#include "classifier/policy/diagnostic.h"
#include "control/io/line_writer.h"

namespace sosgate {
namespace {

LineWriter& standard_error() {
  // It is never destroyed, because a detached thread may log while the process exits.
  static auto* const writer = new LineWriter{STDERR_FILENO};
  return *writer;
}

}  // namespace

void log_notice(std::string_view text) { standard_error().write("sosgate: " + printable(text)); }
void log_warning(std::string_view text) { standard_error().write("sosgate: warning: " + printable(text)); }
void flush_log() { standard_error().flush(); }

}  // namespace sosgate
