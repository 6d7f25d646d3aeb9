// Compiles a policy from its TOML text. The caller supplies the files, so there is no I/O here.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <tl/expected.hpp>

#include "classifier/policy/diagnostic.h"
#include "classifier/policy/policy.h"

namespace sosgate {

// Fetches `path`, as written in the file named `includer`, or says why it cannot. One file always gets one name.
using IncludeReader =
    std::function<tl::expected<SourceFile, std::string>(const std::string& includer, const std::string& path)>;

using PolicyOrFaults = tl::expected<std::shared_ptr<const Policy>, Diagnostics>;

// Reports every fault that it can find, a failed [[expect]] included. Without `read_include`, an `include` is a fault.
// `placement` holds unless the policy gives its own.
PolicyOrFaults load_policy(const SourceFile& file, const IncludeReader& read_include = {},
                           Placement placement = Placement::gm);

// Sos URNs and the built-in numbers, all marked.
std::shared_ptr<const Policy> default_policy(Placement placement = Placement::gm);

}  // namespace sosgate
