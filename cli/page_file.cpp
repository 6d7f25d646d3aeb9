#include "cli/page_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/wire_options.h"

namespace sosgate::cli {
namespace {

bool is_regular(int descriptor) {
  struct stat status{};
  return fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode);
}

}  // namespace

bool keep_private(int descriptor) { return !is_regular(descriptor) || fchmod(descriptor, 0600) == 0; }

PageFile::PageFile(const std::optional<std::string>& path, std::vector<std::string> inputs,
                   const std::optional<std::string>& policy, bool shows_identities)
    : path_(path.value_or("")) {
  if (!path) {
    return;
  }
  inputs.push_back(policy.value_or(""));
  if (path_ == "-" || is_one_of(path_, inputs)) {
    throw Failure{"--html: give a file other than the captures, the logs, the policy and standard output", exit_usage};
  }
  file_ = Descriptor{open(path_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, shows_identities ? 0600 : 0666)};
  check(file_ && (!shows_identities || keep_private(file_.number())));
}

void PageFile::write(std::string_view page) const {
  check((!is_regular(file_.number()) || ftruncate(file_.number(), 0) == 0) && file_.write(page) == page.size());
}

void PageFile::check(bool success) const {
  if (!success) {
    throw Failure{printable(fmt::format("cannot write {}: {}", path_, cause_of()))};
  }
}

}  // namespace sosgate::cli
