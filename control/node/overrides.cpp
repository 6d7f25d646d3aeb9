#include "control/node/overrides.h"

#include <fmt/core.h>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "control/io/log.h"
#include "control/report/event_format.h"
#include "library/files.h"

namespace sosgate {
namespace {

constexpr std::string_view overrides_file = "overrides";
constexpr int overrides_version = 1;

std::optional<Overrides> parse_overrides(const std::string& text, const Config& config) try {
  const Json saved = Json::parse(text);
  const auto mode = parse_name<Mode>(saved.at("mode").get<std::string>());
  if (saved.at("version") != overrides_version || !mode) {
    return std::nullopt;
  }
  const bool applies = !config.is_mode_from_flag &&
                       saved.at("configured_mode").get<std::string>() == name(config.mode) &&
                       !(mode == Mode::enforce && config.settings.is_mirror());
  return Overrides{applies ? *mode : config.mode, saved.at("maintenance"), saved.at("withdrawn_policy")};
} catch (const Json::exception&) {
  return std::nullopt;
}

}  // namespace

Overrides Overrides::load(const Config& config, const StateDirectory& state) {
  const auto path = state.file(overrides_file);
  if (!path || access(path->c_str(), F_OK) != 0) {
    return {config.mode};
  }
  const auto saved = parse_overrides(read_file(*path).value_or(""), config);
  if (!saved) {
    set_aside(*path, "it is damaged, or from a newer release");
  } else if (saved->mode != config.mode) {
    log_warning(fmt::format("the mode stays {}, as ctl set it before the last process died; the configuration says {}",
                            name(saved->mode), name(config.mode)));
  }
  return saved.value_or(Overrides{config.mode});
}

void Overrides::remove(const StateDirectory& state) {
  if (const auto path = state.file(overrides_file)) {
    unlink(path->c_str());
  }
}

void Overrides::save(const Config& config, const StateDirectory& state) const {
  if (const auto path = state.file(overrides_file)) {
    replace_file(*path, to_line({{"version", overrides_version},
                                 {"configured_mode", name(config.mode)},
                                 {"mode", name(mode)},
                                 {"maintenance", maintenance},
                                 {"withdrawn_policy", withdrawn_policy}}));
  }
}

}  // namespace sosgate
