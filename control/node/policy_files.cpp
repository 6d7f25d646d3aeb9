#include "control/node/policy_files.h"

#include <fmt/core.h>

#include "control/io/crypto.h"
#include "library/files.h"

namespace sosgate {
namespace {

std::string policy_files_header(std::string_view fields) {
  return fmt::format("sosgate policy files 1\n{}\n", short_sha256(fields));
}

bool take_sized_field(std::string_view& rest, std::string& field) {
  const size_t end = rest.find('\n');
  const auto size = end != npos ? parse_number<size_t>(before(rest, end)) : std::nullopt;
  if (!size || *size >= rest.size() - end - 1) {
    return false;
  }
  field = rest.substr(end + 1, *size);
  rest = after(rest, end + *size + 2);
  return true;
}

}  // namespace

PolicyOrFaults PolicyFiles::read(const std::string& path, Placement placement) {
  const auto bytes = read_file(path);
  if (!bytes) {
    return tl::make_unexpected(Diagnostics{{{path, 0}, bytes.error()}});
  }
  const SourceFile main{path, *bytes};
  files_ = {{"", "", main}};
  const IncludeReader from_disk = include_reader(path);
  const auto keeping = [&](const std::string& includer, const std::string& included) {
    auto file = from_disk(includer, included);
    if (file) {
      files_.push_back({includer, included, *file});
    }
    return file;
  };
  return load_policy(main, keeping, placement);
}

PolicyOrFaults PolicyFiles::load(Placement placement) const {
  const auto from_kept = [this](const std::string& includer,
                                const std::string& path) -> tl::expected<SourceFile, std::string> {
    for (const File& file : files_) {
      if (file.includer == includer && file.path == path) {
        return file.source;
      }
    }
    return tl::make_unexpected(path + " was not saved");
  };
  return load_policy(files_.at(0).source, from_kept, placement);
}

std::string PolicyFiles::hash() const {
  std::string all_text;
  for (const File& file : files_) {
    all_text += file.source.bytes;
  }
  return short_sha256(all_text);
}

std::string PolicyFiles::to_saved() const {
  std::string fields;
  for (const File& file : files_) {
    for (const std::string* field : {&file.includer, &file.path, &file.source.name, &file.source.bytes}) {
      fields += fmt::format("{}\n{}\n", field->size(), *field);
    }
  }
  return policy_files_header(fields) + fields;
}

std::optional<PolicyFiles> PolicyFiles::from_saved(std::string_view saved) {
  std::string_view rest = after(saved, policy_files_header("").size());
  if (!saved.starts_with(policy_files_header(rest))) {
    return std::nullopt;
  }
  PolicyFiles found;
  do {
    File& file = found.files_.emplace_back();
    for (std::string* field : {&file.includer, &file.path, &file.source.name, &file.source.bytes}) {
      if (!take_sized_field(rest, *field)) {
        return std::nullopt;
      }
    }
  } while (!rest.empty());
  return found;
}

}  // namespace sosgate
