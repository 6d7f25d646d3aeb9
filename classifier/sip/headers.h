// The headers that sosgate reads, and the index of where they stand in one message.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace sosgate::sip {

enum class Header : uint8_t {
  via,
  from,
  to,
  call_id,
  cseq,
  contact,
  route,
  record_route,
  service_route,
  path,
  expires,
  content_type,
  access_network_info,
  cellular_network_info,
  asserted_identity,
  preferred_identity,
  associated_uri,
  privacy,
  resource_priority,
  priority,
  geolocation,
  private_network,
  user_agent,
  other,
};

struct HeaderName {
  std::string_view lower;
  Header header;
};

inline constexpr auto header_names = [] {
  using enum Header;
  return std::to_array<HeaderName>({
      {"via", via},
      {"v", via},
      {"from", from},
      {"f", from},
      {"to", to},
      {"t", to},
      {"call-id", call_id},
      {"i", call_id},
      {"cseq", cseq},
      {"contact", contact},
      {"m", contact},
      {"route", route},
      {"record-route", record_route},
      {"service-route", service_route},
      {"path", path},
      {"expires", expires},
      {"content-type", content_type},
      {"c", content_type},
      {"p-access-network-info", access_network_info},
      {"cellular-network-info", cellular_network_info},
      {"p-cellular-network-info", cellular_network_info},     // These two are not in the standard, but phones
      {"p-last-access-network-info", cellular_network_info},  // on WLAN give their last cell in them.
      {"p-asserted-identity", asserted_identity},
      {"p-preferred-identity", preferred_identity},
      {"p-associated-uri", associated_uri},
      {"privacy", privacy},
      {"resource-priority", resource_priority},
      {"priority", priority},
      {"geolocation", geolocation},
      {"location", geolocation},  // Its name in early releases.
      {"p-private-network-indication", private_network},
      {"user-agent", user_agent},
  });
}();

// One header, with its continuation lines, as offsets into the message.
struct alignas(8) Field {
  uint16_t begin;
  uint16_t end;    // Just past the last line feed.
  uint16_t value;  // Just past the colon.
  Header header;
};

// The length of the blank line that `rest` starts with, or 0.
constexpr size_t blank_line_size(std::string_view rest) {
  return rest.starts_with('\n') ? 1 : rest.starts_with("\r\n") ? 2 : 0;
}

struct HeaderIndex {
  static constexpr size_t max_fields = 255;
  static constexpr size_t kinds = static_cast<size_t>(Header::other);

  // False, and no change, unless the blank line starts at `begin`.
  bool end_head_at(std::string_view text, size_t begin) {
    const size_t blank = blank_line_size({text.data() + begin, text.size() - begin});
    if (blank != 0) {
      head_end = begin;
      body = begin + blank;
    }
    return blank != 0;
  }
  // Adds one line of any shape. False if it is the blank line, or a header that finds no room.
  bool add_line(std::string_view text, size_t begin, size_t end);
  // Notes each kind's first and last field, once all are there.
  void finish();

  size_t count = 0;
  size_t head_end = 0;  // Where the blank line starts; the end of the text if there is none.
  size_t body = 0;
  bool is_overfull = false;
  std::array<uint8_t, kinds> first{};
  std::array<uint8_t, kinds> last{};     // Plus one; 0 if there is none.
  std::array<Field, max_fields> fields;  // Only the first `count` are set.
};

// The offset past the colon if the line is this header; else 0. Names take any letter case, and blanks before the
// colon (RFC 3261 7.3.1).
size_t past_name(std::string_view line, std::string_view lower);

}  // namespace sosgate::sip
