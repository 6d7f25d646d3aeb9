#include "dataplane/tcp/ledger.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <random>
#include <system_error>

#include "dataplane/settings.h"

namespace sosgate::tcp {
namespace {

constexpr uint32_t ledger_slots = 1 << 18;
constexpr uint32_t ledger_probes = 16;
constexpr uint64_t ledger_magic = 0x7264656c2d736f73;  // "sos-ledr"
constexpr uint32_t settled_bit = 1;
constexpr uint32_t closed_bit = 2;

// An entry makes way for another after this long without a segment.
constexpr uint32_t closed_lifetime = 120;
constexpr uint32_t open_lifetime = 24 * 3600;

int open_ledger_file(const std::string& path, size_t size) {
  const int file = open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
  const auto fail = [&](const std::string& cause) {
    close(file);
    return UnusableLedger(fmt::format("cannot use {}: {}", path, cause));
  };
  struct stat status{};
  if (file < 0 || fstat(file, &status) != 0) {
    throw fail(std::generic_category().message(errno));
  }
  if (status.st_uid != geteuid() || status.st_nlink != 1) {
    throw fail("it belongs to another user; remove it, or give --state-dir");
  }
  if (flock(file, LOCK_EX | LOCK_NB) != 0) {
    throw fail("another sosgate is using it");
  }
  // Space is taken now, because a full disk would otherwise kill a worker at its first write.
  if (const int error = posix_fallocate(file, 0, static_cast<off_t>(size)); error != 0) {
    throw fail(std::generic_category().message(error));
  }
  return file;
}

}  // namespace

struct Ledger::Entry {
  std::atomic<uint64_t> id;  // 0 in a free entry.
  std::atomic<uint64_t> shifts;
  std::atomic<uint32_t> flags;
  std::atomic<uint32_t> touched;
};

struct Ledger::Layout {
  uint64_t magic;
  uint32_t version;
  std::atomic<uint32_t> was_ever_used;
  uint64_t seed;
  std::array<Entry, ledger_slots> entries;
};

Ledger::Ledger(const std::string& path) : file_(path.empty() ? -1 : open_ledger_file(path, sizeof(Layout))) {
  void* pages = mmap(nullptr, sizeof(Layout), PROT_READ | PROT_WRITE,
                     file_ < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED | MAP_POPULATE, file_, 0);
  if (pages == MAP_FAILED) {
    const int error = errno;
    close(file_);
    throw UnusableLedger(fmt::format("cannot map {}: {}", path, std::generic_category().message(error)));
  }
  layout_ = static_cast<Layout*>(pages);
  if (layout_->magic != ledger_magic || layout_->version != format_version) {
    std::memset(pages, 0, file_ < 0 ? 0 : sizeof(Layout));
    std::random_device random;
    layout_->seed = uint64_t{random()} << 32 | random();
    layout_->version = format_version;
    layout_->magic = ledger_magic;
  }
}

Ledger::~Ledger() {
  munmap(layout_, sizeof(Layout));
  if (file_ >= 0) {
    close(file_);
  }
}

uint64_t Ledger::id_of(const Key& key) const { return key.hash(layout_->seed) | uint64_t{1} << 63; }

uint32_t Ledger::find(const Key& key) const {
  const uint64_t id = layout_->was_ever_used != 0 ? id_of(key) : 0;
  for (uint32_t probe = 0; id != 0 && probe < ledger_probes; ++probe) {
    if (const uint32_t slot = (id + probe) % ledger_slots; layout_->entries[slot].id == id) {
      return slot;
    }
  }
  return Connection::not_in_ledger;
}

uint32_t Ledger::add(const Key& key, uint32_t now) {
  layout_->was_ever_used = 1;
  const uint64_t id = id_of(key);
  for (const bool take_stale : {false, true}) {
    for (uint32_t probe = 0; probe < ledger_probes; ++probe) {
      const uint32_t slot = (id + probe) % ledger_slots;
      Entry& entry = layout_->entries[slot];
      uint64_t owner = entry.id;
      uint32_t touched = entry.touched;
      const bool is_stale =
          uint64_t{touched} + ((entry.flags & closed_bit) != 0 ? closed_lifetime : open_lifetime) < now;
      if ((owner == 0 || (take_stale && is_stale)) && entry.touched.compare_exchange_strong(touched, now) &&
          entry.id.compare_exchange_strong(owner, id)) {
        entry.flags = 0;
        return slot;
      }
    }
  }
  return Connection::not_in_ledger;
}

Ledger::Record Ledger::read(uint32_t slot) const {
  const Entry& entry = layout_->entries[slot];
  const uint32_t flags = entry.flags;
  return {std::bit_cast<std::array<uint32_t, 2>>(entry.shifts.load()), (flags & settled_bit) != 0,
          (flags & closed_bit) != 0};
}

void Ledger::write(uint32_t slot, const Key& key, const Record& record, uint32_t now) {
  Entry& entry = layout_->entries[slot];
  if (entry.id != id_of(key)) {
    return;
  }
  // In this order, a kill between any two stores leaves a record that is true or unsettled.
  entry.flags.store(0, std::memory_order_release);
  entry.shifts.store(std::bit_cast<uint64_t>(record.shifts), std::memory_order_release);
  entry.touched.store(now, std::memory_order_release);
  entry.flags.store((record.is_settled ? settled_bit : 0) | (record.is_closed ? closed_bit : 0),
                    std::memory_order_release);
}

void Ledger::erase(uint32_t slot, const Key& key) {
  uint64_t id = id_of(key);
  layout_->entries[slot].id.compare_exchange_strong(id, 0);
}

}  // namespace sosgate::tcp
