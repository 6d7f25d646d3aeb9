// sosgate import: turns a number list in another format into TOML for a policy.
#include <fmt/format.h>

#include "classifier/base/text_file.h"
#include "classifier/offline/lists/android.h"
#include "classifier/offline/lists/csv.h"
#include "classifier/offline/lists/sim.h"
#include "cli/commands.h"
#include "cli/options.h"
#include "library/files.h"

namespace sosgate::cli {
namespace {

struct FileImport {
  std::string file;
  std::vector<std::string> countries;
  std::optional<std::string> plmn;
};

struct HexImport {
  std::vector<std::string> hex;
  std::string country;
  std::optional<std::string> plmn;
  std::optional<uint64_t> record_size;
};

std::string text_or_fail(const std::string& file) {
  const auto bytes = read_file(file);
  if (!bytes) {
    throw failure_from({{{file, 0}, bytes.error()}});
  }
  auto text = decode_text(*bytes);
  if (!text) {
    throw failure_from({{{file, text.error().line}, text.error().cause}});
  }
  return std::move(*text);
}

template <class T>
T value_or_fail(lists::OrCause<T> result, const Origin& origin) {
  if (!result) {
    throw failure_from({{origin, result.error()}});
  }
  return std::move(*result);
}

int print_imported(lists::Imported list, const std::string& source, const std::optional<std::string>& plmn) {
  if (!list.faults.empty()) {
    throw failure_from(list.faults);
  }
  for (auto& [entry, comment] : list.entries) {
    if (const Plmn scope = scope_option(plmn, entry.country); scope && entry.plmns.empty()) {
      entry.plmns = {scope};
    }
  }
  print_diagnostics(list.notes);
  if (list.entries.empty()) {
    throw failure_from({{{source, 0}, "there is no number in it; docs/lists.md shows the formats"}});
  }
  fmt::print("{}", lists::to_toml(list, source));
  return exit_done;
}

template <class Read>
int import_file(const FileImport& arguments, Read read) {
  std::vector<Country> countries(arguments.countries.size());
  std::ranges::transform(arguments.countries, countries.begin(),
                         [](const std::string& each) { return country_option(each); });
  lists::Imported list = read(arguments.file, text_or_fail(arguments.file), countries);
  const auto country_of = [](const lists::Imported::Entry& entry) { return entry.numbers.country; };
  const bool was_read = list.faults.empty();
  for (const Country& country : countries) {
    if (was_read && std::ranges::find(list.entries, country, country_of) == list.entries.end()) {
      list.faults.push_back(
          {{arguments.file, 0}, fmt::format("it has no numbers for {}; leave that --country out", country.code())});
    }
  }
  return print_imported(std::move(list), arguments.file, arguments.plmn);
}

int run_import_android(const FileImport& arguments) { return import_file(arguments, lists::import_android); }
int run_import_csv(const FileImport& arguments) {
  return import_file(arguments, [](const std::string& file, std::string_view text, const std::vector<Country>& wanted) {
    return lists::import_csv(file, text, wanted, default_policy()->numbers);
  });
}

// The arguments, one to a line, with standard input in place of "-".
std::string hex_text(const HexImport& arguments) {
  std::string text;
  for (const std::string& each : arguments.hex) {
    text += (each == "-" ? text_or_fail(each) : each) + "\n";
  }
  return text;
}

int run_import_nas(const HexImport& arguments) {
  const Country country = country_option(arguments.country);
  const Origin origin{"the NAS list"};
  const lists::Octets octets = value_or_fail(lists::parse_hex(hex_text(arguments)), origin);
  const lists::NasLists nas = value_or_fail(lists::decode_nas(octets), origin);
  lists::Imported list;
  list.add(nas, country, origin);
  if (nas.this_plmn_only && !arguments.plmn) {
    list.note(origin, fmt::format("the extended list is valid only in the PLMN that sent it, but is taken for all of "
                                  "{}; name that network with --plmn",
                                  country.code()));
  }
  return print_imported(std::move(list), origin.file, arguments.plmn);
}

int run_import_sim(const HexImport& arguments) {
  const Country country = country_option(arguments.country);
  const std::string text = hex_text(arguments);
  std::vector<lists::Octets> records;
  for (std::string_view rest = text; !rest.empty(); rest = after(rest, rest.find('\n') + 1)) {
    if (const std::string_view line = trim(before(rest, rest.find('\n'))); !line.empty() && !line.starts_with('#')) {
      records.push_back(value_or_fail(lists::parse_hex(line), {fmt::format("record {}", records.size() + 1)}));
    }
  }
  // Without quotes, the shell makes an argument of each octet.
  if (!records.empty() &&
      (arguments.record_size || std::ranges::all_of(records, [](const auto& each) { return each.size() == 1; }))) {
    records = {value_or_fail(lists::parse_hex(text), {"the records"})};
  }
  lists::Imported list;
  for (size_t at = 0; at < records.size(); ++at) {
    const Origin origin{fmt::format("record {}", at + 1)};
    list.add(value_or_fail(lists::decode_sim(records[at], arguments.record_size), origin), country, origin);
  }
  return print_imported(std::move(list), "the SIM's EF_ECC", arguments.plmn);
}

constexpr const char* scope_help = "Make the list valid on this network only";

void declare_file_import(Command command, int (*run)(const FileImport&)) {
  auto& arguments = command.runs(run);
  command.argument("file", "FILE", arguments.file, "The list; - is standard input");
  command.argument("--country", "CC", arguments.countries, "Take this country only; may be repeated");
  command.argument("--plmn", "PLMN", arguments.plmn, scope_help);
}

HexImport& declare_hex_import(Command& command, int (*run)(const HexImport&), const std::string& help) {
  auto& arguments = command.runs(run);
  command.argument("hex", "HEX", arguments.hex, help + "; - is standard input");
  command.argument("--country", "CC", arguments.country, "The country that the numbers belong to");
  command.argument("--plmn", "PLMN", arguments.plmn, scope_help);
  return arguments;
}

}  // namespace

void declare_import(Command& root) {
  Command command = root.add("import", "Print a number list as TOML for a policy");
  command.needs_subcommand();
  declare_file_import(command.add("android", "From Android's eccdata.txt"), run_import_android);
  declare_file_import(
      command.add("csv", "From a spreadsheet: country, number and services, or a column for each service"),
      run_import_csv);
  Command nas = command.add("nas", "From an Emergency Number List, or an extended one");
  declare_hex_import(nas, run_import_nas, "Whole information elements, starting with 34 or 7a");
  Command sim = command.add("sim", "From the records of a USIM's EF_ECC");
  auto& arguments = declare_hex_import(sim, run_import_sim, "One or more records");
  sim.number("--record-length", arguments.record_size, lists::min_sim_record_size, UINT8_MAX,
             "The octets in each record, for a dump of the whole file");
}

}  // namespace sosgate::cli
