// What a running node tells its operator on standard error. Logging never waits.
#pragma once

#include <string_view>

namespace sosgate {

void log_notice(std::string_view text);
void log_warning(std::string_view text);
// Waits a second at most.
void flush_log();

}  // namespace sosgate
