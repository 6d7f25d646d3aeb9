// A registration as the table holds it: the fixed fields, then only as many bytes as its identities and names need.
#pragma once

#include "classifier/tables/registration.h"
#include "classifier/tables/string_pool.h"

namespace sosgate {

class PackedRegistration {
 public:
  // With two identities and a telephone number, this leaves 66 bytes for the Path's user part.
  static constexpr size_t usual_size = 168;

  void pack(const Registration& registration, StringPool& strings);
  void unpack(Registration& registration, const StringPool& strings) const;

  size_t size_in_use() const { return fixed_.size; }

 private:
  struct Fixed {
    Address address;
    Time learnt;
    Fingerprint instance;
    uint32_t expires;
    ShortFingerprint sent_by;
    ContactUri contact;
    Location location;
    uint32_t wildcard_sizes;
    uint16_t size;
    HopHash hop;
    StringPool::Id home_domain;
    StringPool::Id path_end;  // From its host on.
    uint8_t user_count : 3;
    bool is_behind : 1;
    bool emergency : 1;
    bool knows_all_users : 1;
    bool is_unconfirmed : 1;
    uint8_t user_size;
    uint8_t home_domain_size;
    uint8_t path_size;
  };
  static_assert(sizeof(Fixed) == 72);

  Fixed fixed_;
  // The identities, the user, and what the pool does not have of the home domain and the Path.
  std::array<char, sizeof(Registration::users) + sizeof(Registration::user) + sizeof(Registration::home_domain) +
                       sizeof(Registration::path)>
      rest_;
};

}  // namespace sosgate
