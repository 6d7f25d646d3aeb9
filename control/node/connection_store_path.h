// Where the record of edited TCP connections is kept.
#pragma once

#include <optional>
#include <string>

#include "dataplane/common/settings.h"

namespace sosgate {

// In the state directory. Without one it is in shared memory, under a name that a successor on the same ports finds.
// Empty on a mirror port, where nothing is edited.
std::string connection_store_path(const Settings& settings, const std::optional<std::string>& state_directory);

// The working copy of a store in the state directory: in shared memory, under a name that a successor with the same
// directory finds. Empty if the store is not there.
std::string connection_working_path(const Settings& settings, const std::optional<std::string>& state_directory);

}  // namespace sosgate
