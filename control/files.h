// Reads the files that users name: policies, messages and lists.
#pragma once

#include <optional>
#include <string>
#include <tl/expected.hpp>

#include "classifier/policy/loader.h"

namespace sosgate {

constexpr size_t max_file_size = size_t{64} << 20;

// The whole file, or standard input for "-". The error gives the cause, without the name.
tl::expected<std::string, std::string> read_file(const std::string& path);

// Includes are relative to the file that names them. Without a path, the built-in policy.
PolicyOrFaults load_policy_file(const std::optional<std::string>& path);

}  // namespace sosgate
