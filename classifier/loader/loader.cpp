#include "classifier/loader/loader.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <tuple>

#include "classifier/loader/builtin_numbers.h"
#include "classifier/loader/sections.h"
#include "classifier/offline/checks/expectation.h"

namespace sosgate {
namespace {

constexpr size_t max_include_depth = 16;

std::vector<Plmn> networks_named_in(const Policy& policy) {
  std::vector<Plmn> all = policy.operators.ours().plmns;
  const auto add = [&](const std::vector<Plmn>& more) { all.insert(all.end(), more.begin(), more.end()); };
  std::ranges::for_each(policy.operators.partners(), add, &Operator::plmns);
  std::ranges::for_each(policy.numbers.entries(), add, &NumberEntry::plmns);
  std::ranges::for_each(policy.conditions(), add, &Condition::plmn);
  for (const Area& area : policy.areas) {
    std::ranges::for_each(area.codes, [&](Plmn plmn) { add_once(all, plmn); }, &Area::Codes::plmn);
  }
  return all;
}

void apply_placement(Policy& policy) {
  // In front of the P-CSCF, every header is the phone's own claim.
  policy.trusts_pcscf &= policy.placement == Placement::mw;
  policy.mark.priority.trust_priority = policy.trusts_pcscf;
}

class Loader {
 public:
  Loader(const IncludeReader& read_include, Placement placement) : read_include_(read_include) {
    policy_.placement = placement;
    policy_.trusts_pcscf = true;
    for (const std::string_view dial : DialPrefixes::defaults) {
      prefixes_.emplace_back().dial.read(dial);
    }
  }

  PolicyOrFaults load(const SourceFile& file) {
    read_file(file);
    report_shared_identities();
    routing_.finish(policy_, faults_);
    if (!faults_.empty()) {
      std::ranges::sort(faults_, {}, [this](const Diagnostic& fault) {
        return std::tuple{std::ranges::find(files_, fault.origin.file), fault.origin.line,
                          std::string_view{fault.message}};
      });
      return tl::make_unexpected(std::move(faults_));
    }
    policy_.operators = Operators{std::move(ours_), std::move(partners_)};
    if (policy_.has_built_in_numbers) {
      numbers_.insert(numbers_.end(), built_in_numbers().begin(), built_in_numbers().end());
    }
    policy_.numbers = NumberLists{std::move(numbers_)};
    policy_.prefixes = DialPrefixes{std::move(prefixes_)};
    policy_.networks = Networks{networks_named_in(policy_)};
    apply_placement(policy_);
    run_expectations();
    if (!faults_.empty()) {
      return tl::make_unexpected(std::move(faults_));
    }
    return std::make_shared<const Policy>(std::move(policy_));
  }

 private:
  void run_expectations() {
    for (const checks::Expectation& expectation : expectations_) {
      if (const auto failure = expectation.failure(policy_)) {
        faults_.push_back(*failure);
      }
    }
    policy_.expectations_met = expectations_.size();
  }

  void read_file(const SourceFile& file) {
    const bool is_main = files_.empty();
    files_.push_back(file.name);
    open_.push_back(file.name);
    TomlTable::read_file(file.name, file.bytes, faults_, [&](TomlTable& root) {
      root.check_version(Policy::format_version, is_main);
      if (is_main) {
        read_settings(root);
      }
      read_lists(root);
      // Last, so that a file's own entries and rules take precedence over those that it includes.
      if (const auto paths = root.find("include")) {
        for (const TomlValue& path : paths->elements()) {
          include(path);
        }
      }
    });
    open_.pop_back();
  }

  void read_settings(TomlTable& root) {
    root.table("network", [&](TomlTable& table) {
      ours_ = sections::read_operator(table);
      sections::read_network(table, policy_, prefixes_);
      routing_.read_ecscf_uri(table);
    });
    root.table("reject", [&](TomlTable& table) { sections::read_reject(table, policy_); });
    root.table("mark", [&](TomlTable& table) {
      sections::read_mark(table, policy_);
      routing_.read_ecscf_uri(table);
    });
    root.table("registration", [&](TomlTable& table) { sections::read_registration(table, policy_, routing_); });
  }

  void read_lists(TomlTable& root) {
    root.tables("partners", [&](TomlTable& table) {
      partners_.push_back(sections::read_operator(table));
      if (!table.find("plmns") && !table.find("domains")) {
        table.fail("no subscriber can match this partner; give its plmns or domains");
      }
    });
    root.tables("numbers", [&](TomlTable& table) { numbers_.push_back(sections::read_numbers(table)); });
    root.tables("prefixes", [&](TomlTable& table) { sections::read_prefixes(table, prefixes_); });
    root.tables("areas", [&](TomlTable& table) { routing_.read_area(table, ours_.plmns); });
    root.tables("routes", [&](TomlTable& table) { routing_.read_route(table); });
    root.tables("rules", [&](TomlTable& table) {
      policy_.add_rule(sections::read_rule(table, policy_.rules.size() + 1, routing_));
    });
    root.tables("expect", [&](TomlTable& table) { expectations_.emplace_back(table); });
  }

  void include(const TomlValue& value) {
    const auto path = value.text();
    if (!path) {
      return;
    }
    if (!read_include_) {
      value.fail("this policy does not come from a file, so it cannot include one; append the lists to it");
    } else if (open_.size() > max_include_depth) {
      value.fail(fmt::format("includes are nested more than {} deep", max_include_depth));
    } else if (const auto file = read_include_(open_.back(), *path); !file) {
      value.fail(file.error());
    } else if (is_among(file->name, open_)) {
      value.fail(fmt::format("{} includes itself, directly or through another file; remove the cycle", *path));
    } else if (trim(file->bytes).empty()) {
      // A failed export leaves such a file, and its numbers would be lost without a word.
      value.fail(fmt::format("{} is empty; if that is meant, put a comment in it", *path));
    } else if (!is_among(file->name, files_)) {
      read_file(*file);
    }
  }

  // A subscriber must belong to one operator.
  void report_shared_identities() {
    std::map<std::string, const Operator*> owners;
    const auto claim = [&](const Operator& owner, const std::string& identity) {
      if (const Operator* first = owners.emplace(identity, &owner).first->second; first != &owner) {
        faults_.push_back({owner.origin, fmt::format("{} also belongs to the network at {}:{}; list it once", identity,
                                                     first->origin.file, first->origin.line)});
      }
    };
    const auto claim_all = [&](const Operator& owner) {
      std::ranges::for_each(owner.plmns, [&](Plmn plmn) { claim(owner, plmn.text()); });
      std::ranges::for_each(owner.domains, [&](const std::string& domain) { claim(owner, domain); });
    };
    claim_all(ours_);
    std::ranges::for_each(partners_, claim_all);
  }

  const IncludeReader& read_include_;
  std::vector<std::string> files_;  // In the order read.
  std::vector<std::string> open_;   // The chain of includes that leads to the file being read.
  Diagnostics faults_;
  Policy policy_;
  RoutingReader routing_;
  Operator ours_;
  std::vector<Operator> partners_;
  std::vector<NumberEntry> numbers_;
  std::vector<DialPrefix> prefixes_;
  std::vector<checks::Expectation> expectations_;
};

}  // namespace

PolicyOrFaults load_policy(const SourceFile& file, const IncludeReader& read_include, Placement placement) {
  return Loader{read_include, placement}.load(file);
}

std::shared_ptr<const Policy> default_policy(Placement placement) {
  return load_policy({"(built-in policy)", "version = 1\nrules = [{ name = 'mark-all', action = 'mark' }]"}, {},
                     placement)
      .value();
}

}  // namespace sosgate
