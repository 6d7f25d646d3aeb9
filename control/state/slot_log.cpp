#include "control/state/slot_log.h"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

namespace sosgate::slot_log {
namespace {

constexpr std::string_view marker = "\xa5\x5a";
constexpr size_t before_body = marker.size() + sizeof(uint16_t);
constexpr size_t max_body = 4096;

// The body of the entry at the start of `rest`, if it is whole and its checksum holds.
std::optional<std::string_view> body_at(std::string_view rest) {
  FieldReader reader{rest};
  if (reader.take(marker.size()) != marker) {
    return std::nullopt;
  }
  const size_t size = reader.next<uint16_t>();
  const std::string_view body = reader.take(size);
  const auto checksum = reader.next<uint64_t>();
  const bool is_plausible = reader.is_valid() && size >= sizeof(uint32_t) && size <= max_body;
  return is_plausible && checksum == hash_text(body) ? std::optional{body} : std::nullopt;
}

bool is_torn_entry(std::string_view rest) {
  if (rest.size() < before_body) {
    return marker.starts_with(before(rest, marker.size()));
  }
  const size_t size = load<uint16_t>(rest.data() + marker.size());
  return rest.starts_with(marker) && size <= max_body && rest.size() < before_body + size + sizeof(uint64_t);
}

}  // namespace

std::string Format::header() const { return fmt::format("sosgate {} {}\n", table, version); }

void append(std::string& log, uint32_t slot, std::string_view fields) {
  FieldWriter writer{log.append(marker)};
  writer(static_cast<uint16_t>(sizeof slot + fields.size()), slot);
  log.append(fields);
  writer(hash_text(after(log, log.size() - sizeof slot - fields.size())));
}

std::optional<std::string> read(std::string_view log, Format format,
                                const std::function<void(FieldReader& fields, int version)>& take) {
  const int newest = format.version;
  while (format.version > 1 && !log.starts_with(format.header())) {
    --format.version;
  }
  const std::string header = format.header();
  if (!log.starts_with(header)) {
    return log.starts_with(before(header, header.rfind(' ')))
               ? fmt::format("its format is not version {}{}, which this release reads", newest > 1 ? "1 or " : "",
                             newest)
               : fmt::format("it does not begin as a file of {} does", format.table);
  }
  struct Entry {
    uint32_t slot;
    uint32_t size;
    const char* fields;
  };
  std::vector<Entry> entries;
  size_t damaged_bytes = 0;
  for (std::string_view rest = after(log, header.size()); !rest.empty();) {
    if (const auto body = body_at(rest)) {
      const std::string_view fields = after(*body, sizeof(uint32_t));
      entries.push_back({load<uint32_t>(body->data()), static_cast<uint32_t>(fields.size()), fields.data()});
      rest = after(rest, before_body + body->size() + sizeof(uint64_t));
      continue;
    }
    size_t skipped = 0;
    do {
      skipped = std::min(rest.find(marker, skipped + 1), rest.size());
    } while (skipped < rest.size() && !body_at(after(rest, skipped)));
    damaged_bytes += skipped == rest.size() && is_torn_entry(rest) ? 0 : skipped;
    rest = after(rest, skipped);
  }

  std::ranges::sort(entries, {}, [](const Entry& entry) { return std::pair{entry.slot, entry.fields}; });
  for (size_t index = 0; index < entries.size(); ++index) {
    const Entry& entry = entries[index];
    if (entry.size == 0 || (index + 1 < entries.size() && entries[index + 1].slot == entry.slot)) {
      continue;
    }
    FieldReader reader{{entry.fields, entry.size}};
    take(reader, format.version);
    damaged_bytes += reader.is_valid() ? 0 : entry.size;
  }
  if (damaged_bytes != 0) {
    return fmt::format("{} of its {} bytes are damaged, and the rest was read", damaged_bytes, log.size());
  }
  return std::nullopt;
}

}  // namespace sosgate::slot_log
