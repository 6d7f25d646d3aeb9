#include "control/node/audit_log.h"

#include <fmt/core.h>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "control/io/crypto.h"
#include "control/io/log.h"

namespace sosgate {
namespace {

void mask_long_numbers(std::string& text) {
  constexpr ptrdiff_t shortest = 9;  // A date in a firmware's name has fewer digits.
  for (auto end = text.begin(); end != text.end();) {
    const auto begin = std::find_if(end, text.end(), is_digit);
    end = std::find_if(begin, text.end(), [](char c) { return !is_digit(c) && c != '-'; });
    if (std::count_if(begin, end, is_digit) >= shortest) {
      std::replace_if(begin, end, is_digit, 'x');
    }
  }
}

}  // namespace

AuditLog::AuditLog(const std::string& file, const std::optional<std::string>& pseudonym_key_file)
    : pseudonym_key_(pseudonym_key_file ? read_secret(*pseudonym_key_file, 16) : "") {
  const auto complain = [file](const std::string& cause) {
    log_warning(fmt::format("cannot write the audit log {}: {}; its lines are counted as lost", file, cause));
  };
  lines_ = file == "-" ? std::make_unique<LineWriter>(STDOUT_FILENO) : std::make_unique<LineWriter>(file, complain);
}

void AuditLog::write(const VerdictEvent& event) { write_line("verdict", event_json(event)); }
void AuditLog::write(const CallRecord& record) { write_line("call", record_json(record)); }

void AuditLog::write_progress(const Call& call, Duration clock_offset) {
  write_line("progress", progress_json(call, clock_offset));
}

void AuditLog::write_line(std::string_view kind, const Json& fields) {
  Json line = audit_json(kind, fields);
  // A Call-ID often has the phone's address in it.
  for (const char* key : {"caller", "call_id", "source", "callback", "imei", "instance"}) {
    if (const auto field = line.find(key); !pseudonym_key_.empty() && field != line.end() && field->is_string()) {
      *field = short_hmac(pseudonym_key_, field->get_ref<const std::string&>());
    }
  }
  // Some phones put their IMEI or their number there.
  if (const auto agent = line.find("user_agent");
      !pseudonym_key_.empty() && agent != line.end() && agent->is_string()) {
    mask_long_numbers(agent->get_ref<std::string&>());
  }
  lines_->write(to_line(line));
}

}  // namespace sosgate
