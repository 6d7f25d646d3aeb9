// Orders the lists of a report.
#pragma once

#include <functional>
#include <map>
#include <vector>

namespace sosgate {

// The highest key comes first, and equal ones keep their order. With libstdc++ 12, Clang warns of std::stable_sort.
template <class Item, class Key>
void rank(std::vector<Item>& items, Key key) {
  std::multimap<std::decay_t<std::invoke_result_t<Key, Item&>>, Item, std::greater<>> ranked;
  for (const Item& item : items) {
    ranked.emplace(std::invoke(key, item), item);
  }
  items.clear();
  for (auto& entry : ranked) {
    items.push_back(std::move(entry.second));
  }
}

}  // namespace sosgate
