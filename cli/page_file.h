// The file of --html, and the mode of files that show identities.
#pragma once

#include "cli/command.h"
#include "dataplane/common/descriptor.h"

namespace sosgate::cli {

// Leaves a regular file to its owner alone. False if that is refused.
bool keep_private(int descriptor);

// Both functions throw Failure.
class PageFile {
 public:
  // Opens it and leaves its content, because a wrong path is better found before the inputs are read.
  PageFile(const std::optional<std::string>& path, std::vector<std::string> inputs,
           const std::optional<std::string>& policy, bool shows_identities);

  void write(std::string_view page) const;

 private:
  void check(bool success) const;

  std::string path_;
  Descriptor file_;
};

}  // namespace sosgate::cli
