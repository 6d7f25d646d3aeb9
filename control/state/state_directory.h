// The folder in which a node keeps what must outlive it. Trouble with it is a warning, and never stops forwarding.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "dataplane/common/descriptor.h"

namespace sosgate {

class StateDirectory {
 public:
  // Creates and locks it.
  explicit StateDirectory(const std::optional<std::string>& path);

  // Nothing if none was given, or it cannot be used.
  const std::optional<std::string>& path() const { return path_; }
  std::optional<std::string> file(std::string_view name) const;

  // Waits until the disk has the registrations, the calls, and the names of all files. Only a power cut calls for it.
  void sync() const;

 private:
  std::optional<std::string> path_;
  Descriptor lock_;
};

// Renames the file to PATH.damaged, and warns.
void set_aside(const std::string& path, std::string_view cause);

// A file of mode 0600 that takes the place of another only once it is whole. Failures throw.
class StateFile {
 public:
  static std::string draft_of(const std::string& path) { return path + ".new"; }

  explicit StateFile(std::string path);
  StateFile(const StateFile&) = delete;
  ~StateFile();

  // It can be appended to before and after it has taken its place.
  void append(std::string_view bytes);
  // Waits for the disk. Without this, a power cut after take_place() could leave neither file. For any thread.
  void sync() const;
  void take_place();
  // Leaves it under its draft's name, where it would otherwise be removed.
  void keep_draft() { draft_.clear(); }

 private:
  void check(bool success) const;

  std::string path_;
  std::string draft_;
  Descriptor file_;
};

// Leaves the old content or the new, also after a power cut. Failures throw.
void replace_file(const std::string& path, std::string_view bytes);

}  // namespace sosgate
