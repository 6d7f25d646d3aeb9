#include "control/node/registration_store.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include <thread>

#include "control/io/log.h"
#include "control/node/registration_log.h"

namespace sosgate {
namespace {

constexpr std::chrono::milliseconds save_interval{20};
// Restoring and rewriting go in steps, and changes are appended between them.
constexpr size_t slots_per_step = 32768;
constexpr size_t restored_per_step = 16384;
constexpr size_t min_bytes_before_rewrite = size_t{1} << 20;
// Some thousands of registrations, which take a few milliseconds.
constexpr size_t max_bytes_read_at_once = size_t{1} << 20;

Descriptor open_for_restoring(const std::string& path) {
  return Descriptor{open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)};
}

size_t size_of_file(const Descriptor& file) {
  struct stat status{};
  return file && fstat(file.number(), &status) == 0 ? static_cast<size_t>(status.st_size) : 0;
}

}  // namespace

Registration shifted(Registration registration, Duration offset) {
  registration.learnt += offset;
  registration.expires += static_cast<uint32_t>(std::chrono::round<std::chrono::seconds>(offset).count());
  return registration;
}

RegistrationStore::RegistrationStore(std::string path, LiveEngine& engine)
    : path_(std::move(path)),
      engine_(engine),
      table_(engine.state().registrations),
      old_draft_(open_for_restoring(StateFile::draft_of(path_))),
      old_log_(open_for_restoring(path_)) {
  if (!old_log_ && errno != ENOENT) {
    set_aside(path_, "it cannot be read: " + cause_of());
  }
  if (size_of_file(old_draft_) + size_of_file(old_log_) <= max_bytes_read_at_once) {
    restore();
  }
}

RegistrationStore::~RegistrationStore() {
  is_stopping_ = true;
  loop_.stop();
  if (rewrite_ && !log_) {
    rewrite_->keep_draft();
  }
}

void RegistrationStore::restore() {
  if (old_draft_) {
    restore_from(old_draft_);
  }
  if (const auto damage = old_log_ ? restore_from(old_log_) : std::nullopt) {
    set_aside(path_, *damage);
  }
  if (is_stopping_) {
    return;
  }
  if (left_out_ != 0) {
    log_warning(fmt::format("{}: {} registrations found no room; raise limits.registrations", path_, left_out_));
  }
  if (old_log_) {
    log_notice(fmt::format("restored {} registrations from {}", restored_, path_));
  }
  old_draft_ = Descriptor{};
  old_log_ = Descriptor{};
  is_restoring_ = false;
}

std::optional<std::string> RegistrationStore::restore_from(const Descriptor& file) {
  const size_t size = size_of_file(file);
  void* const pages = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, file.number(), 0);
  const auto unmap = [size](void* mapped) { munmap(mapped, size); };
  const std::unique_ptr<void, decltype(unmap)> mapping{pages == MAP_FAILED ? nullptr : pages, unmap};
  // Without this a bad sector would be a SIGBUS. Kernels before 5.14 do not know it.
  if (!mapping || (madvise(pages, size, MADV_POPULATE_READ) != 0 && errno != EINVAL)) {
    return size == 0 ? "it is empty" : "it cannot be read: " + cause_of();
  }
  return registration_log::read({static_cast<const char*>(pages), size},
                                [this](const Registration& each) { take(each); });
}

void RegistrationStore::take(const Registration& stored) {
  if (is_stopping_) {
    return;
  }
  const Time now = engine_.now();
  Registration registration = shifted(stored, -engine_.clock_offset());
  // It is older than whatever this process learns, even if the clock was set back in between.
  registration.learnt = std::min(registration.learnt, started_);
  if (registration.expires <= to_seconds(now)) {
    return;
  }
  Stored result = table_.restore(registration, now);
  // A worker that is held up will go on.
  for (int tries = 0; result == Stored::busy && tries < 100; ++tries) {
    std::this_thread::sleep_for(std::chrono::milliseconds{1});
    result = table_.restore(registration, now);
  }
  ++(result == Stored::yes ? restored_ : left_out_);
  if ((restored_ + left_out_) % restored_per_step == 0) {
    turn();
  }
}

void RegistrationStore::start() {
  loop_.post([this] {
    if (is_restoring_) {
      restore();
    }
    turn();
  });
  loop_.every(save_interval, [this] { turn(); });
  loop_.start();
}

void RegistrationStore::stop() {
  is_stopping_ = true;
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
    if (!rewrite_ && is_rewrite_due()) {
      begin_rewrite();
    }
    do {
      append_changes();
      continue_rewrite();
    } while (!log_ && !is_restoring_ && (next_slot_ < table_.slots() || is_stopping_));
    if (log_ && !is_saving_.exchange(true)) {
      log_notice("registrations are being saved again");
    }
  } catch (const std::runtime_error& error) {
    rewrite_synced_ = {};
    log_.reset();
    rewrite_.reset();
    next_try_ = now + std::chrono::seconds{2};
    if (is_saving_.exchange(false)) {
      log_warning(fmt::format("{}; registrations are not saved until that is mended", error.what()));
    }
  }
}

bool RegistrationStore::is_rewrite_due() const {
  const bool clock_was_stepped = std::chrono::abs(engine_.clock_offset() - clock_offset_) >= std::chrono::seconds{2};
  return !log_ || clock_was_stepped || appended_bytes_ > std::max(rewritten_bytes_, min_bytes_before_rewrite);
}

void RegistrationStore::begin_rewrite() {
  // At first every registration is still among the changes, restored or learnt, so the table need not be scanned.
  next_slot_ = std::exchange(has_begun_, true) ? 0 : table_.slots();
  rewritten_bytes_ = appended_bytes_ = 0;
  clock_offset_ = engine_.clock_offset();
  rewrite_ = std::make_unique<StateFile>(path_);
  rewrite_->append(registration_log::header);
}

// False, and nothing is appended, if the slot is empty.
bool RegistrationStore::append_slot(std::string& entries, size_t slot, Time now) const {
  const auto registration = table_.in_slot(slot, now);
  if (registration) {
    registration_log::append(entries, static_cast<uint32_t>(slot), shifted(*registration, engine_.clock_offset()));
  }
  return registration.has_value();
}

void RegistrationStore::append_changes() {
  const Time now = engine_.now();
  std::string entries;
  // A slot also seems empty while a worker is held up in the middle of writing it, so it gets a second look.
  for (const uint32_t slot : std::exchange(seemed_empty_, {})) {
    append_slot(entries, slot, now);
  }
  for (const uint32_t slot : table_.take_changed_slots()) {
    if (!append_slot(entries, slot, now)) {
      registration_log::append(entries, slot, std::nullopt);
      seemed_empty_.push_back(slot);
    }
  }
  for (StateFile* file : {log_.get(), rewrite_.get()}) {
    if (file != nullptr) {
      file->append(entries);
    }
  }
  (log_ ? appended_bytes_ : rewritten_bytes_) += entries.size();
}

void RegistrationStore::continue_rewrite() {
  if (!rewrite_ || is_restoring_) {
    return;
  }
  const Time now = engine_.now();
  std::string entries;
  for (const size_t end = std::min(next_slot_ + slots_per_step, table_.slots()); next_slot_ < end; ++next_slot_) {
    append_slot(entries, next_slot_, now);
  }
  rewrite_->append(entries);
  rewritten_bytes_ += entries.size();
  if (next_slot_ < table_.slots()) {
    return;
  }
  if (!rewrite_synced_.valid()) {
    rewrite_synced_ = std::async(std::launch::async, [file = rewrite_.get()] { file->sync(); });
  }
  if (is_stopping_ || rewrite_synced_.wait_for(Duration{}) == std::future_status::ready) {
    rewrite_synced_.get();
    rewrite_->take_place();
    log_ = std::move(rewrite_);
  }
}

}  // namespace sosgate
