#include "classifier/policy/policy.h"

#include <algorithm>
#include <tuple>

#include "classifier/base/hash.h"

namespace sosgate {
namespace {

// A domain pads the MNC, so the number of its digits takes no part.
uint64_t key_of(Plmn plmn) { return hash_words(plmn.mcc, plmn.mnc); }

uint64_t key_of(std::string_view domain) {
  std::array<char, 256> lower;
  domain = before(domain, lower.size());
  std::ranges::transform(domain, lower.begin(), to_lower);
  return hash_text({lower.data(), domain.size()});
}

}  // namespace

Operators::Operators(Operator ours, std::vector<Operator> partners)
    : ours_(std::move(ours)), partners_(std::move(partners)) {
  index(ours_, no_partner);
  for (uint32_t partner = 0; partner < partners_.size(); ++partner) {
    index(partners_[partner], partner);
    has_partner_domains_ |= !partners_[partner].domains.empty();
  }
  // 262-01 and 262-001 share a domain. Ours comes first, then the partners in file order.
  std::ranges::sort(keys_, {},
                    [](const Key& key) { return std::tuple{key.hash, key.partner != no_partner, key.partner}; });
  for (size_t group = 0, at = 0; group < first_keys_.size(); ++group) {
    while (at < keys_.size() && keys_[at].hash >> group_shift < group) {
      ++at;
    }
    first_keys_[group] = static_cast<uint32_t>(at);
  }
}

void Operators::index(const Operator& owner, uint32_t partner) {
  for (const Plmn plmn : owner.plmns) {
    keys_.push_back({key_of(plmn), partner, plmn});
  }
  for (const std::string& domain : owner.domains) {
    keys_.push_back({key_of(domain), partner, {}});
  }
}

const Operators::Key* Operators::find(uint64_t hash) const {
  for (size_t at = first_keys_[hash >> group_shift]; at < keys_.size() && keys_[at].hash <= hash; ++at) {
    if (keys_[at].hash == hash) {
      return &keys_[at];
    }
  }
  return nullptr;
}

Operators::Home Operators::home_of(std::string_view domain) const {
  if (domain.ends_with('.')) {
    domain.remove_suffix(1);
  }
  const auto plmn = Plmn::from_domain(domain);
  const Key* key = plmn ? find(key_of(*plmn)) : nullptr;
  if (key == nullptr && has_partner_domains_) {
    key = find(key_of(domain));
  }
  return key == nullptr || key->partner == no_partner ? Home{} : Home{&partners_[key->partner], key->plmn};
}

}  // namespace sosgate
