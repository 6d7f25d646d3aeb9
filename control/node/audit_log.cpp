#include "control/node/audit_log.h"

#include <fmt/core.h>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "control/io/crypto.h"
#include "control/io/log.h"
#include "control/report/identities.h"

namespace sosgate {
namespace {

// Some phones put their IMEI, their number or their address in User-Agent.
std::string without_long_numbers(std::string text) {
  constexpr ptrdiff_t shortest = 9;  // A date in a firmware's name has fewer digits.
  for (auto end = text.begin(); end != text.end();) {
    const auto begin = std::find_if(end, text.end(), is_digit);
    end = std::find_if(begin, text.end(), [](char c) { return !is_digit(c) && c != '-' && c != '.' && c != ' '; });
    if (std::count_if(begin, end, is_digit) >= shortest) {
      std::replace_if(begin, end, is_digit, 'x');
    }
  }
  return text;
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

void AuditLog::hide_identities(Json& line) const {
  const auto replace = [&](const char* key, auto change) {
    if (const auto field = line.find(key); field != line.end() && field->is_string()) {
      *field = text_or_null(change(field->get<std::string>()));
    }
  };
  // Two spellings of a device must have one pseudonym, and a placeholder none.
  replace("imei", device_name);
  replace("instance", device_name);
  // A Call-ID often has the phone's address in it.
  for (const char* key : {"caller", "call_id", "source", "callback", "imei", "instance"}) {
    replace(key, [&](const std::string& text) { return short_hmac(pseudonym_key_, text); });
  }
  replace("user_agent", without_long_numbers);
}

void AuditLog::write_line(std::string_view kind, const Json& fields) {
  Json line = audit_json(kind, fields);
  if (!pseudonym_key_.empty()) {
    hide_identities(line);
  }
  lines_->write(to_line(line));
}

}  // namespace sosgate
