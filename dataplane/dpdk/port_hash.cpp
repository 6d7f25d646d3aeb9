#include "dataplane/dpdk/port_hash.h"

#include <rte_flow.h>

#include <algorithm>
#include <string_view>

#include "dataplane/common/flow_owners.h"

namespace sosgate {
namespace {

bool set_hash_table(uint16_t port, const rte_eth_dev_info& info, uint16_t workers) {
  const FlowOwners owners{workers};
  std::vector<rte_eth_rss_reta_entry64> table((info.reta_size + RTE_ETH_RETA_GROUP_SIZE - 1) / RTE_ETH_RETA_GROUP_SIZE);
  for (rte_eth_rss_reta_entry64& group : table) {
    group.mask = UINT64_MAX;
    for (size_t at = 0; at < RTE_ETH_RETA_GROUP_SIZE; ++at) {
      group.reta[at] = static_cast<uint16_t>(owners.of_hash(at));
    }
  }
  const int result = table.empty() ? 0 : rte_eth_dev_rss_reta_update(port, table.data(), info.reta_size);
  return result == 0 || result == -ENOTSUP;
}

// i40e hashes each packet type on its own. UDP and TCP that are not asked for go to queue 0, and those that are get
// their ports hashed, unless a flow rule says otherwise. The first rule turns off all types that have none.
bool hash_i40e_on_addresses(uint16_t port) {
  struct Rule {
    rte_flow_item_type network;
    rte_flow_item_type transport;
    uint64_t type;
  };
  constexpr auto v4 = RTE_FLOW_ITEM_TYPE_IPV4;
  constexpr auto v6 = RTE_FLOW_ITEM_TYPE_IPV6;
  constexpr std::array rules{
      Rule{v4, RTE_FLOW_ITEM_TYPE_END, RTE_ETH_RSS_FRAG_IPV4},
      Rule{v4, RTE_FLOW_ITEM_TYPE_END, RTE_ETH_RSS_NONFRAG_IPV4_OTHER},
      Rule{v4, RTE_FLOW_ITEM_TYPE_UDP, RTE_ETH_RSS_NONFRAG_IPV4_UDP},
      Rule{v4, RTE_FLOW_ITEM_TYPE_TCP, RTE_ETH_RSS_NONFRAG_IPV4_TCP},
      Rule{v6, RTE_FLOW_ITEM_TYPE_END, RTE_ETH_RSS_FRAG_IPV6},
      Rule{v6, RTE_FLOW_ITEM_TYPE_END, RTE_ETH_RSS_NONFRAG_IPV6_OTHER},
      Rule{v6, RTE_FLOW_ITEM_TYPE_UDP, RTE_ETH_RSS_NONFRAG_IPV6_UDP},
      Rule{v6, RTE_FLOW_ITEM_TYPE_TCP, RTE_ETH_RSS_NONFRAG_IPV6_TCP},
  };
  rte_flow_error error{};
  const bool has_all = std::ranges::all_of(rules, [&](const Rule& rule) {
    rte_flow_attr attributes{};
    attributes.ingress = 1;
    const std::array<rte_flow_item, 4> pattern{
        {{RTE_FLOW_ITEM_TYPE_ETH}, {rule.network}, {rule.transport}, {RTE_FLOW_ITEM_TYPE_END}}};
    const rte_flow_action_rss rss{.types = rule.type | RTE_ETH_RSS_L3_SRC_ONLY | RTE_ETH_RSS_L3_DST_ONLY};
    const std::array<rte_flow_action, 2> actions{{{RTE_FLOW_ACTION_TYPE_RSS, &rss}, {RTE_FLOW_ACTION_TYPE_END}}};
    return rte_flow_create(port, &attributes, pattern.data(), actions.data(), &error) != nullptr;
  });
  if (!has_all) {
    rte_flow_flush(port, &error);
  }
  return has_all;
}

}  // namespace

// No ports: a hash on them would part a trunk's fragments from its whole packets, and so lose their order. ice parts
// them all the same. Its only hash for fragments includes the IP id, so they are left on queue 0, and in order.
uint64_t hash_types_for(const rte_eth_dev_info& info) { return info.flow_type_rss_offloads & RTE_ETH_RSS_IP; }

bool steer_to_owners(uint16_t port, const rte_eth_dev_info& info, uint16_t workers) {
  return set_hash_table(port, info, workers) &&
         (std::string_view{info.driver_name} != "net_i40e" || hash_i40e_on_addresses(port));
}

}  // namespace sosgate
