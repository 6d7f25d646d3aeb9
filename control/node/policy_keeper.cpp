#include "control/node/policy_keeper.h"

#include <fmt/core.h>

#include <filesystem>
#include <future>

#include "control/io/crypto.h"
#include "control/io/log.h"
#include "control/node/policy_files.h"
#include "library/files.h"

namespace sosgate {
namespace {

constexpr size_t max_rollbacks = 8;

std::shared_ptr<const Policy> with_hash(Policy policy, std::string_view hash) {
  policy.hash.assign(hash);
  return std::make_shared<const Policy>(std::move(policy));
}

tl::expected<PolicyVersion, Diagnostics> compile(const SourceFile& file, PolicySource source, const Config& config) {
  return load_policy(file, {}, config.default_placement()).map([&](const std::shared_ptr<const Policy>& policy) {
    return PolicyVersion{with_hash(*policy, short_sha256(file.bytes)), source, file.bytes};
  });
}

std::vector<std::string> lines_of(const Diagnostics& faults) {
  std::vector<std::string> lines;
  for (const Diagnostic& fault : faults) {
    lines.push_back(fault.text());
  }
  return lines;
}

// Nothing if there is no such file. One that cannot be read or loaded is set aside.
template <class Load>
std::optional<PolicyVersion> load_saved(const std::optional<std::string>& path, Load load) {
  std::error_code ignored;
  if (!path || !std::filesystem::exists(*path, ignored)) {
    return std::nullopt;
  }
  const auto text = read_file(*path);
  const auto saved = load(SourceFile{*path, text.value_or("")});
  if (!saved) {
    set_aside(*path, text ? saved.error().front().message : text.error());
    return std::nullopt;
  }
  return *saved;
}

// Empty text removes the file.
void replace_saved(const std::string& path, const std::string& text) {
  if (text.empty()) {
    std::filesystem::remove(path);
  } else if (read_file(path).value_or("") != text) {
    replace_file(path, text);
  }
}

}  // namespace

PolicyKeeper::PolicyKeeper(const Config& config, const StateDirectory& state, std::string withdrawn_hash)
    : config_(config),
      saved_etcd_path_(config.etcd ? state.file("policy.toml") : std::nullopt),
      saved_files_path_(config.policy ? state.file("policy.files") : std::nullopt) {
  status_.withdrawn_hash = std::move(withdrawn_hash);
  history_.push_back(first_version());
  describe_newest();
}

PolicyVersion PolicyKeeper::first_version() {
  if (auto saved = saved_from_etcd()) {
    return std::move(*saved);
  }
  Candidate from_disk = from_file();
  auto last_good = from_disk && from_disk->hash() != status_.withdrawn_hash ? std::nullopt : saved_from_file();
  if (from_disk && last_good) {
    log_warning(fmt::format("policy {} stays in force, as after the last process's rollback; {} has another",
                            last_good->hash(), config_.policy.value_or("")));
    return std::move(*last_good);
  }
  if (from_disk) {
    if (!config_.etcd) {  // Its value is still to come.
      status_.withdrawn_hash.clear();
    }
    return std::move(*from_disk);
  }
  if (!last_good) {
    throw std::runtime_error(text_of(from_disk.error()));
  }
  status_.refusal = lines_of(from_disk.error());
  status_.refused = 1;
  for (const std::string& reason : status_.refusal) {
    log_warning("policy refused: " + reason);
  }
  log_warning(fmt::format("THE POLICY FILE IS NOT IN FORCE. Starting with the last good policy, {}; mend {} and reload",
                          last_good->hash(), config_.policy.value_or("")));
  return std::move(*last_good);
}

void PolicyKeeper::start(Publish publish) {
  publish_ = std::move(publish);
  disk_.start();
  save_newest();
  loop_.start();
}

void PolicyKeeper::stop() {
  loop_.stop();
  disk_.stop();
}

PolicyKeeper::Candidate PolicyKeeper::from_file() const {
  if (!config_.policy) {
    return PolicyVersion{with_hash(*default_policy(config_.default_placement()), "built_in"), PolicySource::built_in};
  }
  PolicyFiles files;
  return files.read(*config_.policy, config_.default_placement()).map([&](const std::shared_ptr<const Policy>& policy) {
    return PolicyVersion{with_hash(*policy, files.hash()), PolicySource::file, "",
                         saved_files_path_ ? files.to_saved() : ""};
  });
}

PolicyKeeper::Candidate PolicyKeeper::from_etcd() const {
  const std::string name = config_.etcd ? "etcd:" + config_.etcd->key : "";
  if (!offered_) {
    return tl::make_unexpected(Diagnostics{{{name, 0}, offered_.error()}});
  }
  return compile({name, *offered_}, PolicySource::etcd, config_);
}

std::optional<PolicyVersion> PolicyKeeper::saved_from_etcd() const {
  return load_saved(saved_etcd_path_,
                    [this](const SourceFile& file) { return compile(file, PolicySource::saved, config_); });
}

std::optional<PolicyVersion> PolicyKeeper::saved_from_file() const {
  return load_saved(saved_files_path_, [this](const SourceFile& file) -> Candidate {
    const auto files = PolicyFiles::from_saved(file.bytes);
    if (!files) {
      return tl::make_unexpected(Diagnostics{{{file.name, 0}, "it is damaged, or from a newer release"}});
    }
    return files->load(config_.default_placement()).map([&](const std::shared_ptr<const Policy>& policy) {
      return PolicyVersion{with_hash(*policy, files->hash()), PolicySource::saved, "", file.bytes};
    });
  });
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
    const bool was_withdrawn = !offered_ && text && short_sha256(*text) == status().withdrawn_hash;
    offered_ = tl::unexpected<std::string>{"there is no such key; put the policy there with etcdctl"};
    if (text) {
      offered_ = *text;
    }
    if (!was_withdrawn) {
      consider(from_etcd(), {});
    }
  });
}

void PolicyKeeper::consider(Candidate candidate, const Done& done) {
  const std::vector<std::string> refusal = candidate ? std::vector<std::string>{} : lines_of(candidate.error());
  if (candidate) {
    // Loading the same text again must not push what came before it out of reach.
    if (candidate->hash() == history_.back().hash()) {
      history_.pop_back();
    } else if (history_.size() > max_rollbacks) {
      history_.pop_front();
    }
    history_.push_back(std::move(*candidate));
    enforce_newest("");
  }
  for (const std::string& reason : refusal) {
    log_warning(fmt::format("policy refused, {} stays in force: {}", history_.back().hash(), reason));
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
    std::string withdrawn = status().withdrawn_hash;
    if (withdrawn.empty()) {
      withdrawn = history_.back().hash();
    }
    history_.pop_back();
    enforce_newest(std::move(withdrawn));
    {
      const std::lock_guard lock{mutex_};
      ++status_.rollbacks;
    }
    finish({});
  });
}

void PolicyKeeper::enforce_newest(std::string withdrawn_hash) {
  {
    const std::lock_guard lock{mutex_};
    status_.withdrawn_hash = std::move(withdrawn_hash);
  }
  const PolicyVersion& newest = history_.back();
  publish_(newest.policy);
  describe_newest();
  log_notice(fmt::format("policy {} ({}) is in force", newest.hash(), name(newest.source)));
  save_newest();
}

void PolicyKeeper::describe_newest() {
  const std::lock_guard lock{mutex_};
  if (status_.hash != history_.back().hash()) {
    status_.since = std::chrono::system_clock::now();
  }
  status_.hash = history_.back().hash();
  status_.source = history_.back().source;
  status_.placement = history_.back().policy->placement;
  status_.previous_hash = history_.size() > 1 ? history_[history_.size() - 2].hash() : "";
}

void PolicyKeeper::save_newest() {
  const PolicyVersion& newest = history_.back();
  if (saved_etcd_path_) {
    // After a rollback to a policy that is not etcd's, this removes the file.
    save(*saved_etcd_path_, newest.etcd_text);
  }
  if (saved_files_path_ && !newest.saved_files.empty()) {
    save(*saved_files_path_, newest.saved_files);
  }
}

// It waits briefly, so that a policy that is reported to be in force survives kill -9 unless the disk is stuck.
void PolicyKeeper::save(const std::string& path, std::string text) {
  std::unique_lock lock{mutex_};
  // While the disk is slow, only the newest waits.
  if (!unsaved_.insert_or_assign(path, std::move(text)).second) {
    return;
  }
  lock.unlock();
  auto saved = std::make_shared<std::promise<void>>();
  const std::future<void> is_saved = saved->get_future();
  disk_.post([this, path, done = std::move(saved)] {
    std::unique_lock taking{mutex_};
    const std::string newest = std::move(unsaved_.extract(path).mapped());
    taking.unlock();
    replace_saved(path, newest);
    done->set_value();
  });
  is_saved.wait_for(std::chrono::seconds{1});
}

}  // namespace sosgate
