// Reads the files that users name: policies, messages and lists.
#pragma once

#include <optional>
#include <string>
#include <tl/expected.hpp>

#include "classifier/loader/loader.h"

namespace sosgate {

constexpr size_t max_file_size = size_t{64} << 20;

// The whole file, or standard input for "-". The error gives the cause, without the name.
tl::expected<std::string, std::string> read_file(const std::string& path);

// One line for each fault, without an end to the last.
std::string text_of(const Diagnostics& faults);

// Reads the files that the policy at this path includes, relative to the file that names them.
IncludeReader include_reader(const std::string& main_path);

// Includes are relative to the file that names them. Without a path, the built-in policy.
PolicyOrFaults load_policy_file(const std::optional<std::string>& path, Placement placement = Placement::gm);

}  // namespace sosgate
