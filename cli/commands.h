// The subcommands. Each lives in the file of its name.
#pragma once

#include "cli/command.h"

namespace sosgate::cli {

void declare_check(Command& root);
void declare_classify(Command& root);

}  // namespace sosgate::cli
