// The folder in which a node keeps what must outlive it. Trouble with it is a warning, and never stops forwarding.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "control/io/descriptor.h"

namespace sosgate {

class StateDirectory {
 public:
  // Creates and locks it.
  explicit StateDirectory(const std::optional<std::string>& path);

  // Nothing if none was given, or it cannot be used.
  const std::optional<std::string>& path() const { return path_; }
  std::optional<std::string> file(std::string_view name) const;

 private:
  std::optional<std::string> path_;
  Descriptor lock_;
};

// Renames the file to PATH.damaged, and warns.
void set_aside(const std::string& path, std::string_view cause);

// A file of mode 0600 that takes the place of another only once it is whole. Failures throw.
class StateFile {
 public:
  explicit StateFile(std::string path);
  StateFile(const StateFile&) = delete;
  ~StateFile();

  // It can be appended to before and after it has taken its place.
  void append(std::string_view bytes);
  // Waits for the disk, which only a power cut calls for.
  void sync();
  void take_place();

 private:
  void check(bool success) const;

  std::string path_;
  std::string draft_;
  Descriptor file_;
};

}  // namespace sosgate
