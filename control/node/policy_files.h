// A policy's file and those that it includes, as they were read, so that it can be loaded again without them.
//
// Saved, they are the line "sosgate policy files 1", a line with a checksum of the rest, and four fields for each file:
// who included it, by what path, its name and its bytes. A field is its size, a newline, its bytes and a newline.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "classifier/loader/loader.h"

namespace sosgate {

class PolicyFiles {
 public:
  // Loads from the disk, and keeps each file that was read.
  PolicyOrFaults read(const std::string& path, Placement placement);
  // Loads from what was kept.
  PolicyOrFaults load(Placement placement) const;

  // Of the files' texts, in the order in which they were read.
  std::string hash() const;

  std::string to_saved() const;
  // Nothing if it is damaged, or of another version.
  static std::optional<PolicyFiles> from_saved(std::string_view saved);

 private:
  struct File {
    std::string includer;  // This and the path are empty in the first, which is the main file.
    std::string path;
    SourceFile source;
  };
  std::vector<File> files_;
};

}  // namespace sosgate
