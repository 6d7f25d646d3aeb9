#include "control/node/registration_store.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "control/io/log.h"
#include "control/node/registration_log.h"

namespace sosgate {
namespace {

constexpr std::chrono::milliseconds save_interval{20};
// A rewrite goes in steps, and changes are appended between them.
constexpr size_t slots_per_step = 32768;
constexpr size_t min_bytes_before_rewrite = size_t{1} << 20;

}  // namespace

RegistrationStore::RegistrationStore(std::string path, LiveEngine& engine)
    : path_(std::move(path)), engine_(engine), table_(engine.state().registrations) {
  restore();
}

void RegistrationStore::restore() {
  const Descriptor file{open(path_.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)};
  struct stat status{};
  if (!file || fstat(file.number(), &status) != 0) {
    if (errno != ENOENT) {
      set_aside(path_, "it cannot be read: " + cause_of());
    }
    return;
  }
  const auto size = static_cast<size_t>(status.st_size);
  void* const pages = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, file.number(), 0);
  const auto unmap = [size](void* mapped) { munmap(mapped, size); };
  const std::unique_ptr<void, decltype(unmap)> mapping{pages == MAP_FAILED ? nullptr : pages, unmap};
  // Without this a bad sector would be a SIGBUS. Kernels before 5.14 do not know it.
  if (!mapping || (madvise(pages, size, MADV_POPULATE_READ) != 0 && errno != EINVAL)) {
    set_aside(path_, size == 0 ? "it is empty" : "it cannot be read: " + cause_of());
    return;
  }

  const Time now = engine_.now();
  size_t restored = 0;
  size_t left_out = 0;
  const auto damage = registration_log::read({static_cast<const char*>(pages), size}, [&](const Registration& each) {
    if (each.expires > to_seconds(now)) {
      ++(table_.store(each, now) ? restored : left_out);
    }
  });
  if (damage) {
    set_aside(path_, *damage);
  }
  if (left_out != 0) {
    log_warning(fmt::format("{}: {} registrations found no room; raise limits.registrations", path_, left_out));
  }
  log_notice(fmt::format("restored {} registrations from {}", restored, path_));
  table_.take_changed_slots();
}

void RegistrationStore::start() {
  loop_.post([this] { turn(); });
  loop_.every(save_interval, [this] { turn(); });
  loop_.start();
}

void RegistrationStore::stop() {
  loop_.stop();
  next_try_ = {};
  turn();
}

void RegistrationStore::turn() {
  const Clock::time_point now = Clock::now();
  if (now < next_try_) {
    return;
  }
  try {
    if (!rewrite_ && (!log_ || appended_bytes_ > std::max(rewritten_bytes_, min_bytes_before_rewrite))) {
      rewrite_ = std::make_unique<StateFile>(path_);
      rewrite_->append(registration_log::header);
      next_slot_ = rewritten_bytes_ = appended_bytes_ = 0;
    }
    do {
      append_changes();
      continue_rewrite();
    } while (!log_);
    if (!is_saving_.exchange(true)) {
      log_notice("registrations are being saved again");
    }
  } catch (const std::runtime_error& error) {
    log_.reset();
    rewrite_.reset();
    next_try_ = now + std::chrono::seconds{2};
    if (is_saving_.exchange(false)) {
      log_warning(fmt::format("{}; registrations are not saved until that is mended", error.what()));
    }
  }
}

void RegistrationStore::append_changes() {
  const Time now = engine_.now();
  std::string entries;
  // A slot also seems empty while a worker is held up in the middle of writing it, so it gets a second look.
  for (const uint32_t slot : std::exchange(seemed_empty_, {})) {
    if (const auto registration = table_.in_slot(slot, now)) {
      registration_log::append(entries, slot, registration);
    }
  }
  for (const uint32_t slot : table_.take_changed_slots()) {
    const auto registration = table_.in_slot(slot, now);
    registration_log::append(entries, slot, registration);
    if (!registration) {
      seemed_empty_.push_back(slot);
    }
  }
  for (StateFile* file : {log_.get(), rewrite_.get()}) {
    if (file != nullptr) {
      file->append(entries);
    }
  }
  appended_bytes_ += entries.size();
}

void RegistrationStore::continue_rewrite() {
  if (!rewrite_) {
    return;
  }
  const Time now = engine_.now();
  std::string entries;
  for (const size_t end = std::min(next_slot_ + slots_per_step, table_.slots()); next_slot_ < end; ++next_slot_) {
    if (const auto registration = table_.in_slot(next_slot_, now)) {
      registration_log::append(entries, static_cast<uint32_t>(next_slot_), registration);
    }
  }
  rewrite_->append(entries);
  rewritten_bytes_ += entries.size();
  if (next_slot_ == table_.slots()) {
    rewrite_->take_place();
    log_ = std::move(rewrite_);
  }
}

}  // namespace sosgate
