// The sosgate program.
#include "cli/commands.h"

int main(int argc, char** argv) {
  using namespace sosgate::cli;
  return run_command_line(argc, argv, [](Command& root) {
    declare_classify(root);
    declare_survey(root);
    declare_replay(root);
    declare_run(root);
    declare_ctl(root);
    declare_detach(root);
    declare_report(root);
    declare_doctor(root);
    declare_check(root);
    declare_explain(root);
    declare_numbers(root);
    declare_import(root);
    declare_export(root);
  });
}
