// Reads typed values from TOML, collecting every fault with its file and line instead of stopping at the first.
// Every TOML format goes through here. It hides toml++, which is slow to compile.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "classifier/base/time.h"
#include "classifier/policy/diagnostic.h"
#include "classifier/policy/dialled.h"
#include "classifier/policy/place.h"
#include "classifier/policy/terms.h"

namespace sosgate {

struct TomlFile;

// One value. A conversion that fails reports why and gives nothing.
class TomlValue {
 public:
  TomlValue(const TomlFile& file, const void* node, std::string key)
      : file_(&file), node_(node), key_(std::move(key)) {}

  Origin origin() const;
  // Reports "KEY: message" at this value's line.
  void fail(const std::string& message) const;

  std::optional<std::string> text() const;  // Without spaces at its ends.
  std::optional<bool> boolean() const;
  std::optional<int64_t> integer(int64_t lowest, int64_t highest) const;
  // It may have a fraction.
  std::optional<Duration> seconds(int lowest, int highest) const;
  std::optional<DialString> dial_string() const;
  std::optional<ServiceUrn> urn() const;
  std::optional<Country> country() const;
  std::optional<Plmn> plmn() const;
  // A TAC or LAC, and the first and last of a range of them.
  std::optional<uint32_t> area_code() const;
  std::optional<std::pair<uint32_t, uint32_t>> area_codes() const;
  std::optional<std::string> domain() const;  // In lower case.
  std::optional<std::string> method() const;
  std::optional<RuleName> name() const;
  // Without the angle brackets that it may have.
  std::optional<std::string> uri() const;
  std::optional<std::string> sip_uri(size_t max_size) const;
  bool is_integer() const;
  bool is_list() const;
  // In any letter case. It reports nothing.
  bool is_word(std::string_view word) const;
  // The index of one of these words, in any letter case.
  std::optional<size_t> choice(std::span<const std::string_view> choices) const;
  template <NamedEnum Enum>
  std::optional<Enum> word() const {
    const auto index = choice(names(Enum{}));
    return index ? std::optional{static_cast<Enum>(*index)} : std::nullopt;
  }

  // The elements of a list, or the value itself.
  std::vector<TomlValue> elements() const;

 private:
  friend class TomlTable;
  // A string, or an integer as it was spelt.
  std::optional<std::string> spelling() const;

  const TomlFile* file_;
  const void* node_;
  std::string key_;
};

// A table whose keys must all be asked for: the others are reported as unknown once the reading function returns.
class TomlTable {
 public:
  using Reader = std::function<void(TomlTable&)>;

  // Decodes and parses `bytes`, and passes the root table to `read` unless that fails.
  static void read_file(const std::string& name, std::string_view bytes, Diagnostics& faults, const Reader& read);

  Origin origin() const { return self_.origin(); }
  void fail(const std::string& message) const { self_.fail(message); }

  std::optional<TomlValue> find(std::string_view key);
  // Reports a key that is missing.
  std::optional<TomlValue> require(std::string_view key);
  // Checks the `version` key against the newest that this release reads.
  void check_version(int newest, bool required = true);

  // [key], if it is there.
  void table(std::string_view key, const Reader& read);
  // Each [[key]].
  void tables(std::string_view key, const Reader& read);

  // Sets `target` if the key is there and valid. `convert` is a member of TomlValue, or a function of one.
  template <class T, class Convert>
  void get(std::string_view key, T& target, Convert convert) {
    if (const auto value = find(key)) {
      if (auto converted = std::invoke(convert, *value)) {
        target = static_cast<T>(std::move(*converted));
      }
    }
  }
  void get(std::string_view key, bool& target) { get(key, target, &TomlValue::boolean); }
  void get(std::string_view key, std::string& target) { get(key, target, &TomlValue::text); }
  template <NamedEnum Enum>
  void get(std::string_view key, Enum& target) {
    get(key, target, &TomlValue::word<Enum>);
  }
  template <class T>
  void get_integer(std::string_view key, T& target, int64_t lowest, int64_t highest) {
    get(key, target, [=](const TomlValue& value) { return value.integer(lowest, highest); });
  }

  // Appends a value or a list of values.
  template <class T, class Convert>
  void get_list(std::string_view key, std::vector<T>& target, Convert convert) {
    if (const auto value = find(key)) {
      for (const TomlValue& element : value->elements()) {
        if (auto converted = std::invoke(convert, element)) {
          target.push_back(std::move(*converted));
        }
      }
    }
  }

 private:
  explicit TomlTable(TomlValue self) : self_(std::move(self)) {}
  static void read_value(const TomlValue& value, const Reader& read);
  void report_unknown_keys() const;

  TomlValue self_;
  std::vector<std::string> asked_;
};

}  // namespace sosgate
