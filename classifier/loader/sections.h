// Reads each table of a policy file. Only the loader needs these.
#pragma once

#include "classifier/loader/routing_reader.h"
#include "classifier/policy/policy.h"
#include "classifier/policy/toml_reader.h"

namespace sosgate::sections {

// The keys that [network] and [[partners]] share.
Operator read_operator(TomlTable& table);

// The key `prefixes` replaces those that are given.
void read_network(TomlTable& table, Policy& policy, std::vector<DialPrefix>& prefixes);
void read_reject(TomlTable& table, Policy& policy);
void read_mark(TomlTable& table, Policy& policy);
void read_registration(TomlTable& table, Policy& policy, RoutingReader& routing);
void read_prefixes(TomlTable& table, std::vector<DialPrefix>& prefixes);
NumberEntry read_numbers(TomlTable& table);
// `position` counts from 1, and names a rule that has no name.
Rule read_rule(TomlTable& table, size_t position, RoutingReader& routing);

}  // namespace sosgate::sections
