#include "library/files.h"

#include <fmt/core.h>

#include <cstdio>
#include <filesystem>
#include <system_error>

namespace sosgate {
namespace {

namespace fs = std::filesystem;

// One name for each file, however it was reached, and still as short as the user wrote it.
class IncludedFiles {
 public:
  explicit IncludedFiles(const std::string& main) : names_{main} {}

  tl::expected<SourceFile, std::string> operator()(const std::string& includer, const std::string& path) {
    const std::string name = name_for(fs::path{includer}.parent_path() / path);
    auto bytes = read_file(name == "-" ? "./-" : name);
    if (!bytes) {
      return tl::make_unexpected(fmt::format("{}: {}", name, bytes.error()));
    }
    return SourceFile{name, std::move(*bytes)};
  }

 private:
  std::string name_for(const fs::path& path) {
    for (const std::string& name : names_) {
      if (std::error_code ignored; fs::equivalent(name, path, ignored)) {
        return name;
      }
    }
    return names_.emplace_back(path.string());
  }

  std::vector<std::string> names_;
};

}  // namespace

tl::expected<std::string, std::string> read_file(const std::string& path) {
  const auto cause = [] { return tl::make_unexpected("cannot be read: " + std::generic_category().message(errno)); };
  const auto close = [](FILE* file) { return file == stdin ? 0 : std::fclose(file); };
  const std::unique_ptr<FILE, decltype(close)> file{path == "-" ? stdin : std::fopen(path.c_str(), "rbe"), close};
  if (!file) {
    return cause();
  }
  std::string bytes;
  std::array<char, 65536> chunk;
  while (std::feof(file.get()) == 0) {
    bytes.append(chunk.data(), std::fread(chunk.data(), 1, chunk.size(), file.get()));
    if (std::ferror(file.get()) != 0) {
      return cause();
    }
    if (bytes.size() > max_file_size) {
      return tl::make_unexpected(fmt::format("is over the limit of {} MiB", max_file_size >> 20));
    }
  }
  return bytes;
}

std::string text_of(const Diagnostics& faults) {
  std::string lines;
  for (const Diagnostic& fault : faults) {
    lines += (lines.empty() ? "" : "\n") + fault.text();
  }
  return lines;
}

IncludeReader include_reader(const std::string& main_path) { return IncludedFiles{main_path}; }

PolicyOrFaults load_policy_file(const std::optional<std::string>& path, Placement placement) {
  if (!path) {
    return default_policy(placement);
  }
  auto bytes = read_file(*path);
  if (!bytes) {
    return tl::make_unexpected(Diagnostics{{{*path, 0}, bytes.error()}});
  }
  return load_policy({*path, std::move(*bytes)}, include_reader(*path), placement);
}

}  // namespace sosgate
