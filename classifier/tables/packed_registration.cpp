#include "classifier/tables/packed_registration.h"

#include <utility>

namespace sosgate {
namespace {

// The end of a Path that other registrations will have too: all from the host on, unless a parameter there has a value
// that may be a token for one flow. Such strings would fill the pool.
std::string_view shared_end_of(std::string_view path) {
  constexpr std::string_view transport = ";transport";
  const size_t at_sign = find_any<'@'>(path);
  const std::string_view end = after(path, at_sign == npos ? 0 : at_sign);
  for (size_t at = 0, found = 0; (found = find_any<'='>(after(end, at))) != npos; at += found + 1) {
    if (!before(end, at + found).ends_with(transport)) {
      return "";
    }
  }
  return end;
}

}  // namespace

void PackedRegistration::pack(const Registration& registration, StringPool& strings) {
  const std::string_view path = registration.path.view();
  const std::string_view shared = shared_end_of(path);
  const StringPool::Id path_end = strings.id_of(shared);
  const StringPool::Id home_domain = strings.id_of(registration.home_domain.view());

  std::memset(rest_.data(), 0, usual_size - sizeof fixed_);
  std::memcpy(rest_.data(), registration.users.data(), sizeof registration.users);
  const auto user_count = static_cast<uint8_t>(std::ranges::find(registration.users, 0) - registration.users.begin());
  char* end = rest_.data() + user_count * sizeof(Fingerprint);
  const auto put = [&](std::string_view text) {
    end += text.copy(end, text.size());
    return static_cast<uint8_t>(text.size());
  };
  fixed_ = {.address = registration.address,
            .learnt = registration.learnt,
            .instance = registration.instance,
            .expires = registration.expires,
            .sent_by = registration.sent_by,
            .contact = registration.contact,
            .location = registration.location,
            .wildcard_sizes = registration.wildcard_sizes,
            .hop = registration.hop,
            .home_domain = home_domain,
            .path_end = path_end,
            .user_count = static_cast<uint8_t>(user_count & 7),
            .is_behind = registration.is_behind,
            .emergency = registration.emergency,
            .knows_all_users = registration.knows_all_users,
            .is_unconfirmed = registration.is_unconfirmed,
            .user_size = put(registration.user.view()),
            .home_domain_size = put(home_domain != 0 ? "" : registration.home_domain.view()),
            .path_size = put(before(path, path.size() - (path_end != 0 ? shared.size() : 0)))};
  fixed_.size = static_cast<uint16_t>(sizeof fixed_ + (end - rest_.data()));
}

void PackedRegistration::unpack(Registration& registration, const StringPool& strings) const {
  registration.address = fixed_.address;
  registration.learnt = fixed_.learnt;
  registration.instance = fixed_.instance;
  registration.expires = fixed_.expires;
  registration.sent_by = fixed_.sent_by;
  registration.contact = fixed_.contact;
  registration.location = fixed_.location;
  registration.wildcard_sizes = fixed_.wildcard_sizes;
  registration.hop = fixed_.hop;
  registration.is_behind = fixed_.is_behind;
  registration.emergency = fixed_.emergency;
  registration.knows_all_users = fixed_.knows_all_users;
  registration.is_unconfirmed = fixed_.is_unconfirmed;
  for (size_t index = 0; index < registration.users.size(); ++index) {
    registration.users[index] = index < fixed_.user_count ? load<Fingerprint>(&rest_[index * sizeof(Fingerprint)]) : 0;
  }
  const char* next = rest_.data() + fixed_.user_count * sizeof(Fingerprint);
  const auto take = [&](size_t size) { return std::string_view{std::exchange(next, next + size), size}; };
  registration.user.assign(take(fixed_.user_size));
  registration.home_domain.assign(take(fixed_.home_domain_size));
  registration.home_domain.append(strings.text_of(fixed_.home_domain));
  registration.path.assign(take(fixed_.path_size));
  registration.path.append(strings.text_of(fixed_.path_end));
}

}  // namespace sosgate
