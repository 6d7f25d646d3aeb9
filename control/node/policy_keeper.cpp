#include "control/node/policy_keeper.h"

#include <fmt/core.h>

#include <filesystem>

#include "control/files.h"
#include "control/io/crypto.h"
#include "control/io/log.h"

namespace sosgate {
namespace {

constexpr size_t max_rollbacks = 8;

tl::expected<PolicyVersion, Diagnostics> compile(const SourceFile& file, PolicySource source) {
  return load_policy(file).map([&](const std::shared_ptr<const Policy>& policy) {
    return PolicyVersion{policy, source, short_sha256(file.bytes), file.bytes};
  });
}

std::vector<std::string> lines_of(const Diagnostics& faults) {
  std::vector<std::string> lines;
  for (const Diagnostic& fault : faults) {
    lines.push_back(fault.text());
  }
  return lines;
}

}  // namespace

PolicyKeeper::PolicyKeeper(const Config& config, const StateDirectory& state)
    : config_(config), saved_path_(config.etcd ? state.file("policy.toml") : std::nullopt) {
  auto saved = from_state();
  Candidate first = saved ? Candidate{std::move(*saved)} : from_file();
  if (!first) {
    throw std::runtime_error(text_of(first.error()));
  }
  history_.push_back(std::move(*first));
  describe_newest();
}

void PolicyKeeper::start(Publish publish) {
  publish_ = std::move(publish);
  disk_.start();
  loop_.start();
}

void PolicyKeeper::stop() {
  loop_.stop();
  disk_.stop();
}

PolicyKeeper::Candidate PolicyKeeper::from_file() const {
  std::string all_text;
  return load_policy_file(config_.policy, &all_text).map([&](const std::shared_ptr<const Policy>& policy) {
    return config_.policy ? PolicyVersion{policy, PolicySource::file, short_sha256(all_text)}
                          : PolicyVersion{policy, PolicySource::built_in, "built_in"};
  });
}

PolicyKeeper::Candidate PolicyKeeper::from_etcd() const {
  const std::string name = config_.etcd ? "etcd:" + config_.etcd->key : "";
  if (!offered_) {
    return tl::make_unexpected(Diagnostics{{{name, 0}, offered_.error()}});
  }
  return compile({name, *offered_}, PolicySource::etcd);
}

std::optional<PolicyVersion> PolicyKeeper::from_state() const {
  std::error_code ignored;
  if (!saved_path_ || !std::filesystem::exists(*saved_path_, ignored)) {
    return std::nullopt;
  }
  const auto text = read_file(*saved_path_);
  const Candidate saved = compile({*saved_path_, text.value_or("")}, PolicySource::saved);
  if (!saved) {
    set_aside(*saved_path_, text ? saved.error().front().message : text.error());
    return std::nullopt;
  }
  return *saved;
}

PolicyStatus PolicyKeeper::status() const {
  const std::lock_guard lock{mutex_};
  return status_;
}

void PolicyKeeper::reload(Done done) {
  loop_.post([this, finish = std::move(done)] { consider(config_.etcd ? from_etcd() : from_file(), finish); });
}

void PolicyKeeper::offer(std::optional<std::string> value) {
  loop_.post([this, text = std::move(value)] {
    offered_ = tl::unexpected<std::string>{"there is no such key; put the policy there with etcdctl"};
    if (text) {
      offered_ = *text;
    }
    consider(from_etcd(), {});
  });
}

void PolicyKeeper::consider(Candidate candidate, const Done& done) {
  const std::vector<std::string> refusal = candidate ? std::vector<std::string>{} : lines_of(candidate.error());
  if (candidate) {
    // Loading the same text again must not push what came before it out of reach.
    if (candidate->hash == history_.back().hash) {
      history_.pop_back();
    } else if (history_.size() > max_rollbacks) {
      history_.pop_front();
    }
    history_.push_back(std::move(*candidate));
    enforce_newest();
  }
  for (const std::string& reason : refusal) {
    log_warning(fmt::format("policy refused, {} stays in force: {}", history_.back().hash, reason));
  }
  {
    const std::lock_guard lock{mutex_};
    status_.refusal = refusal;
    ++(refusal.empty() ? status_.accepted : status_.refused);
  }
  if (done) {
    done(refusal);
  }
}

void PolicyKeeper::roll_back(Done done) {
  loop_.post([this, finish = std::move(done)] {
    if (history_.size() == 1) {
      finish({"no earlier policy has been in force since the start; put one back and reload"});
      return;
    }
    history_.pop_back();
    enforce_newest();
    {
      const std::lock_guard lock{mutex_};
      ++status_.rollbacks;
    }
    finish({});
  });
}

void PolicyKeeper::enforce_newest() {
  const PolicyVersion& newest = history_.back();
  publish_(newest.policy);
  describe_newest();
  log_notice(fmt::format("policy {} ({}) is in force", newest.hash, name(newest.source)));
  save(newest.text);
}

void PolicyKeeper::describe_newest() {
  const std::lock_guard lock{mutex_};
  if (status_.hash != history_.back().hash) {
    status_.since = std::chrono::system_clock::now();
  }
  status_.hash = history_.back().hash;
  status_.source = history_.back().source;
  status_.previous_hash = history_.size() > 1 ? history_[history_.size() - 2].hash : "";
}

// Empty text, after a rollback to a policy that is not etcd's, removes the file.
void PolicyKeeper::save(std::string text) {
  std::unique_lock lock{mutex_};
  // While the disk is slow, only the newest waits.
  if (!saved_path_ || std::exchange(unsaved_, std::move(text))) {
    return;
  }
  disk_.post([this, path = *saved_path_] {
    std::unique_lock taking{mutex_};
    const std::string newest = std::exchange(unsaved_, std::nullopt).value_or("");
    taking.unlock();
    if (newest.empty()) {
      std::filesystem::remove(path);
      return;
    }
    StateFile file{path};
    file.append(newest);
    file.sync();
    file.take_place();
  });
}

}  // namespace sosgate
