#include "control/node/audit_log.h"

#include <fmt/core.h>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "control/io/crypto.h"
#include "control/io/log.h"

namespace sosgate {

AuditLog::AuditLog(const std::string& file, const std::optional<std::string>& pseudonym_key_file)
    : pseudonym_key_(pseudonym_key_file ? read_secret(*pseudonym_key_file, 16) : "") {
  const auto complain = [file](const std::string& cause) {
    log_warning(fmt::format("cannot write the audit log {}: {}; its lines are counted as lost", file, cause));
  };
  lines_ = file == "-" ? std::make_unique<LineWriter>(STDOUT_FILENO) : std::make_unique<LineWriter>(file, complain);
}

void AuditLog::write(const VerdictEvent& event) { write_line("verdict", event_json(event)); }
void AuditLog::write(const CallRecord& record) { write_line("call", record_json(record)); }

void AuditLog::write_line(std::string_view kind, const Json& fields) {
  Json line;
  line["event"] = kind;
  line.update(fields);
  // A Call-ID often has the phone's address in it.
  for (const char* key : {"caller", "call_id", "source"}) {
    if (const auto field = line.find(key); !pseudonym_key_.empty() && field != line.end() && field->is_string()) {
      *field = short_hmac(pseudonym_key_, field->get_ref<const std::string&>());
    }
  }
  lines_->write(to_line(line));
}

}  // namespace sosgate
