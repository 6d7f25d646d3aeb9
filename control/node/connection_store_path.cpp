#include "control/node/connection_store_path.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>

namespace sosgate {
namespace {

std::string shared_memory_path(std::string_view owner) {
  return fmt::format("/dev/shm/sosgate-{}-{:016x}", geteuid(), hash_text(owner));
}

}  // namespace

std::string connection_store_path(const Settings& settings, const std::optional<std::string>& state_directory) {
  if (settings.is_mirror()) {
    return "";
  }
  if (state_directory) {
    return std::filesystem::path{*state_directory} / "connections";
  }
  // Interface names mean something only within their network namespace.
  std::error_code ignored;
  const std::string network = std::filesystem::read_symlink("/proc/self/ns/net", ignored);
  return shared_memory_path(fmt::format("{}\n{}\n{}", network, settings.ports().front(), settings.ports().back()));
}

std::string connection_working_path(const Settings& settings, const std::optional<std::string>& state_directory) {
  // Not by its path, which containers have in common.
  struct stat status{};
  if (settings.is_mirror() || !state_directory || stat(state_directory->c_str(), &status) != 0) {
    return "";
  }
  return shared_memory_path(fmt::format("{}\n{}", status.st_dev, status.st_ino));
}

}  // namespace sosgate
