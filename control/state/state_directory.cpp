#include "control/state/state_directory.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>

#include "control/io/log.h"

namespace sosgate {

StateDirectory::StateDirectory(const std::optional<std::string>& path) {
  if (!path) {
    return;
  }
  std::error_code error;
  if (std::filesystem::create_directories(*path, error)) {
    chmod(path->c_str(), 0700);
  }
  lock_ = Descriptor{open(path->c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
  if (lock_ && access(path->c_str(), W_OK | X_OK) == 0 && flock(lock_.number(), LOCK_EX | LOCK_NB) == 0) {
    path_ = path;
    return;
  }
  const int failure = error ? error.value() : errno;
  log_warning(fmt::format("cannot use the state directory {}: {}; registrations and calls will not survive a restart",
                          *path, failure == EWOULDBLOCK ? "another sosgate has it" : cause_of(failure)));
}

std::optional<std::string> StateDirectory::file(std::string_view name) const {
  return path_ ? std::optional{(std::filesystem::path{*path_} / name).string()} : std::nullopt;
}

void StateDirectory::sync() const {
  if (!path_) {
    return;
  }
  for (const char* name : {"registrations", "registrations.new", "calls", "calls.new"}) {
    if (const Descriptor each{openat(lock_.number(), name, O_RDONLY | O_NONBLOCK | O_CLOEXEC)}) {
      fdatasync(each.number());
    }
  }
  fsync(lock_.number());
}

void set_aside(const std::string& path, std::string_view cause) {
  const std::string aside = path + ".damaged";
  const bool moved = rename(path.c_str(), aside.c_str()) == 0;
  const std::string fate = moved ? "it is set aside as " + aside : "it cannot be set aside: " + cause_of();
  log_warning(fmt::format("{}: {}; {}", path, cause, fate));
}

StateFile::StateFile(std::string path) : path_(std::move(path)), draft_(draft_of(path_)) {
  unlink(draft_.c_str());
  file_ = Descriptor{open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)};
  check(static_cast<bool>(file_));
}

StateFile::~StateFile() {
  if (!draft_.empty()) {
    unlink(draft_.c_str());
  }
}

void StateFile::append(std::string_view bytes) { check(file_.write(bytes) == bytes.size()); }
void StateFile::sync() const { check(fdatasync(file_.number()) == 0); }

void StateFile::take_place() {
  check(rename(draft_.c_str(), path_.c_str()) == 0);
  draft_.clear();
}

void StateFile::check(bool success) const {
  if (!success) {
    throw std::runtime_error(fmt::format("cannot write {}: {}", path_, cause_of()));
  }
}

void replace_file(const std::string& path, std::string_view bytes) {
  StateFile file{path};
  file.append(bytes);
  file.sync();
  file.take_place();
}

}  // namespace sosgate
