// The subcommands. Each lives in the file of its name.
#pragma once

#include "cli/command.h"

namespace sosgate::cli {

void declare_check(Command& root);
void declare_classify(Command& root);
void declare_ctl(Command& root);
void declare_detach(Command& root);
void declare_doctor(Command& root);
void declare_explain(Command& root);
void declare_export(Command& root);
void declare_import(Command& root);
void declare_numbers(Command& root);
void declare_replay(Command& root);
void declare_report(Command& root);
void declare_run(Command& root);
void declare_survey(Command& root);

}  // namespace sosgate::cli
