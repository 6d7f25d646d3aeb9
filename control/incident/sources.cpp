#include "control/incident/sources.h"

#include <fmt/core.h>
#include <unistd.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "classifier/policy/diagnostic.h"
#include "control/capture/read_progress.h"
#include "control/incident/audit_line.h"
#include "control/report/event_format.h"
#include "control/survey/capture_listener.h"

namespace sosgate::incident {
namespace {

// Only a file can be opened twice.
bool is_capture(const std::string& path) {
  try {
    return std::filesystem::is_regular_file(path) && (CaptureFile{path}, true);
  } catch (const std::runtime_error&) {
    return false;
  }
}

uint64_t size_of(const std::string& path) {
  std::error_code error;
  const uint64_t size = std::filesystem::file_size(path, error);
  return error ? 0 : size;
}

class LogReader {
 public:
  LogReader(AuditLineReader& lines, uint64_t total_bytes) : lines_(lines), total_bytes_(total_bytes) {}

  void read(const std::string& path) {
    path_ = path;
    line_number_ = good_lines_ = bad_lines_ = 0;
    first_fault_.clear();
    std::string damage;
    try {
      read_lines(ByteStream{path});
    } catch (const CaptureError& error) {
      damage = error.what();
    }
    if (good_lines_ == 0 && (bad_lines_ != 0 || !damage.empty())) {
      ++unread_files;
      warnings.push_back(damage.empty() ? first_fault_ + "; give an audit log, or a pcap or pcapng file"
                                        : path + ": " + damage);
      return;
    }
    if (bad_lines_ != 0) {
      warnings.push_back(fmt::format("{}; lines left out: {}", first_fault_, bad_lines_));
    }
    if (!damage.empty()) {
      warnings.push_back(fmt::format("{}:{}: {}; the lines up to there were read", path, line_number_, damage));
    }
    bytes_done_ += size_of(path);
  }

  std::vector<std::string> warnings;
  size_t unread_files = 0;

 private:
  void read_lines(ByteStream stream) {
    std::string partial;
    char last_end = '\n';
    for (bool is_first = true; !stream.is_at_end(); is_first = false) {
      std::string_view block = stream.take_available();
      if (is_first && before(block, 64).find('\0') != npos && block.front() != '\0') {
        throw CaptureError{
            "it is neither an audit log in UTF-8 nor a pcap or pcapng file. Unpack a zip or tar archive first, save "
            "UTF-16 as UTF-8, and give a capture as a file and not through a pipe"};
      }
      for (size_t end = 0; (end = find_any<'\r', '\n'>(block)) != npos; block = after(block, end + 1)) {
        const bool ends_crlf =
            std::exchange(last_end, block[end]) == '\r' && block[end] == '\n' && end == 0 && partial.empty();
        if (ends_crlf) {
          continue;
        }
        take(partial.empty() ? before(block, end) : partial.append(before(block, end)));
        partial.clear();
        progress_.update(++all_lines_, [&] {
          return total_bytes_ != 0 ? std::optional{static_cast<double>(bytes_done_ + stream.bytes_read()) /
                                                   static_cast<double>(total_bytes_)}
                                   : std::nullopt;
        });
      }
      partial += block;
      partial.erase(0, partial.size() - std::min(partial.size(), 2 * AuditLineReader::max_size));
    }
    take(partial);
  }

  // A journal puts its own words before each line, and a crash may leave half a line or zeros there.
  void take(std::string_view line) {
    ++line_number_;
    const size_t brace = line.find('{');
    if (brace == npos && (trim(line).empty() || trim(line) == "\xef\xbb\xbf" || line.find("sosgate ready:") != npos)) {
      return;
    }
    try {
      const std::string_view fault = lines_.read(after(line, brace));
      const size_t last = fault.empty() ? brace : line.rfind(R"({"event")");
      good_lines_ += fault.empty() || (last != brace && lines_.read(after(line, last)).empty()) ? 1 : 0;
      if (!fault.empty() && bad_lines_++ == 0) {
        first_fault_ = fmt::format("{}:{}: {}", path_, line_number_, fault);
      }
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(printable(fmt::format("{}:{}: {}", path_, line_number_, error.what())));
    }
  }

  AuditLineReader& lines_;
  ReadProgress progress_{"lines"};
  uint64_t total_bytes_;
  uint64_t bytes_done_ = 0;
  uint64_t all_lines_ = 0;

  // Of the file in hand.
  std::string path_;
  uint64_t line_number_ = 0;
  uint64_t good_lines_ = 0;
  uint64_t bad_lines_ = 0;
  std::string first_fault_;
};

// Each record is read as the line that a node would have written of it.
class RecordListener final : public survey::CaptureListener {
 public:
  RecordListener(survey::WireProfile& wire, const std::shared_ptr<const Policy>& policy, AuditLineReader& lines)
      : CaptureListener(wire, policy), lines_(lines) {}

  void verdict(const VerdictEvent& event) override {
    if (const Json fields = event_json(event); fields.value("method", "") == "MESSAGE") {
      lines_.read(to_line(audit_json(name(Event::verdict), fields)));
    }
  }
  void call_ended(const CallRecord& record) override {
    lines_.read(to_line(audit_json(name(Event::call), record_json(record))));
  }

 private:
  AuditLineReader& lines_;
};

std::vector<std::string> read_captures(const std::vector<std::string>& paths,
                                       const std::shared_ptr<const Policy>& policy, AuditLineReader& lines) {
  CaptureReader reader{paths};
  survey::WireProfile wire;
  const auto [played, totals] = RecordListener{wire, policy, lines}.play(reader, Limits{}, Outcome::unknown);
  std::vector<std::string> warnings = reader.warnings();
  std::ranges::copy(played.advice(), std::back_inserter(warnings));
  for (const CounterInfo& info : counter_table) {
    if (const uint64_t count = totals[static_cast<size_t>(info.counter)];
        info.kind == CounterKind::blind && count != 0) {
      warnings.push_back(fmt::format("{} frames could not be read ({}), so calls may be missing", count, info.name));
    }
  }
  return warnings;
}

}  // namespace

std::vector<std::string> read_sources(const std::vector<std::string>& paths,
                                      const std::shared_ptr<const Policy>& policy, Attempts& attempts) {
  std::vector<std::string> captures;
  std::vector<std::string> logs;
  uint64_t log_bytes = 0;
  std::ranges::partition_copy(paths, std::back_inserter(captures), std::back_inserter(logs), is_capture);
  for (const std::string& path : logs) {
    if (path != "-" && access(path.c_str(), R_OK) != 0) {
      throw std::runtime_error(printable(fmt::format("{}: {}", path, std::generic_category().message(errno))));
    }
    log_bytes += size_of(path);
  }
  AuditLineReader lines{attempts};
  std::vector<std::string> warnings =
      captures.empty() ? std::vector<std::string>{} : read_captures(captures, policy, lines);
  LogReader reader{lines, log_bytes};
  for (const std::string& path : logs) {
    reader.read(path);
  }
  if (reader.unread_files == paths.size()) {
    throw std::runtime_error(printable(reader.warnings.front()));
  }
  std::ranges::copy(reader.warnings, std::back_inserter(warnings));
  if (lines.texts() != 0) {
    warnings.push_back(
        fmt::format("emergency texts (MESSAGE) whose outcome is not known here: {}; their verdicts in the audit log, "
                    "or from replay --json, name the senders",
                    lines.texts()));
  }
  return warnings;
}

}  // namespace sosgate::incident
