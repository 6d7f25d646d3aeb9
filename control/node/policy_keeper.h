// Decides which policy is in force: compiles new ones on a thread of its own, refuses bad ones, and can go back.
#pragma once

#include <deque>
#include <map>
#include <mutex>

#include "classifier/base/time.h"
#include "classifier/loader/loader.h"
#include "control/io/event_loop.h"
#include "control/node/config.h"
#include "control/state/state_directory.h"

namespace sosgate {

enum class PolicySource : uint8_t { built_in, file, etcd, saved };
constexpr auto names(PolicySource /*tag*/) { return words("built_in", "file", "etcd", "saved"); }

struct PolicyVersion {
  // Of the text, followed by that of each included file.
  std::string_view hash() const { return policy->hash.view(); }

  std::shared_ptr<const Policy> policy;
  PolicySource source = PolicySource::built_in;
  // What the state directory keeps of it. A policy has one of the two, and the built-in one has neither.
  std::string etcd_text;
  std::string saved_files;
};

struct PolicyStatus {
  std::string hash;
  PolicySource source = PolicySource::built_in;
  Placement placement = Placement::gm;
  Time since;
  std::string previous_hash;         // What a rollback would bring; empty if nothing.
  std::string withdrawn_hash;        // What the file or etcd holds, while a rollback overrides it.
  std::vector<std::string> refusal;  // Why the last reload was refused; empty if it was not.
  uint64_t accepted = 0;
  uint64_t refused = 0;
  uint64_t rollbacks = 0;
};

class PolicyKeeper {
 public:
  using Publish = std::function<void(std::shared_ptr<const Policy>)>;
  // Gets the reasons for a refusal, or none. It is called on the keeper's thread.
  using Done = std::function<void(const std::vector<std::string>& refusal)>;

  // With etcd, it starts from etcd's saved policy if there is one. In place of a bad policy file it takes the last good
  // one, which counts as a refused reload. Throws if there is none. It does not go back to `withdrawn_hash` by itself.
  PolicyKeeper(const Config& config, const StateDirectory& state, std::string withdrawn_hash);

  std::shared_ptr<const Policy> first_policy() const { return history_.front().policy; }
  void start(Publish publish);
  void stop();

  // The rest is for any thread.
  PolicyStatus status() const;
  // From the file, or from what etcd last gave.
  void reload(Done done = {});
  void roll_back(Done done);
  // The value of the key in etcd, or nothing if there is no such key.
  void offer(std::optional<std::string> value);

 private:
  using Candidate = tl::expected<PolicyVersion, Diagnostics>;

  Candidate from_file() const;
  Candidate from_etcd() const;
  std::optional<PolicyVersion> saved_from_etcd() const;
  std::optional<PolicyVersion> saved_from_file() const;
  PolicyVersion first_version();
  void consider(Candidate candidate, const Done& done);
  void enforce_newest(std::string withdrawn_hash);
  void describe_newest();
  void save_newest();
  void save(const std::string& path, std::string text);

  const Config& config_;
  std::optional<std::string> saved_etcd_path_;
  std::optional<std::string> saved_files_path_;
  Publish publish_;
  std::deque<PolicyVersion> history_;  // The newest is last, and in force.
  tl::expected<std::string, std::string> offered_{tl::unexpect, "etcd has not answered yet"};

  mutable std::mutex mutex_;
  PolicyStatus status_;
  std::map<std::string, std::string> unsaved_;  // By path.

  EventLoop disk_{"policy-save"};
  EventLoop loop_{"policy"};
};

}  // namespace sosgate
