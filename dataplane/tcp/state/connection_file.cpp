#include "dataplane/tcp/state/connection_file.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <bit>

#include "classifier/base/hash.h"
#include "dataplane/common/settings.h"

namespace sosgate::tcp {
namespace {

constexpr uint64_t store_magic = 0x7264656c2d736f73;  // "sos-ledr"

std::error_code last_error() { return {errno, std::generic_category()}; }

[[noreturn]] void refuse_store_file(int file, const std::string& path, const std::string& cause) {
  close(file);
  throw UnusableConnectionStore(path, cause);
}

int open_store_file(const std::string& path) {
  const int file = open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
  struct stat status{};
  if (file < 0 || fstat(file, &status) != 0) {
    refuse_store_file(file, path, last_error().message());
  }
  if (status.st_uid != geteuid() || status.st_nlink != 1) {
    refuse_store_file(file, path, "it belongs to another user; remove it");
  }
  if (flock(file, LOCK_EX | LOCK_NB) != 0) {
    refuse_store_file(file, path, "another sosgate is using it");
  }
  // Space is taken now, because a full file system would otherwise kill a worker at its first write.
  if (const int error = posix_fallocate(file, 0, sizeof(StoreLayout)); error != 0) {
    refuse_store_file(file, path, std::generic_category().message(error));
  }
  return file;
}

StoreLayout* map_store_file(int file, const std::string& path) {
  void* pages = mmap(nullptr, sizeof(StoreLayout), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (pages == MAP_FAILED) {
    refuse_store_file(file, path, last_error().message());
  }
  madvise(pages, sizeof(StoreLayout), MADV_POPULATE_READ);
  return static_cast<StoreLayout*>(pages);
}

}  // namespace

void StoreLayout::write_header() {
  was_ever_used = 0;
  working_copy_id = 0;
  seed = random_word();
  version = format_version;
  magic = store_magic;
}

void StoreLayout::describe(uint32_t slot, const Key& key, uint32_t since) {
  Detail& detail = details[slot];
  detail.has_positions = 0;
  detail.since = since;
  std::ranges::copy(std::bit_cast<Detail::KeyWords>(key), detail.key.begin());
}

ConnectionFile::ConnectionFile(std::string path)
    : path_(std::move(path)), file_(open_store_file(path_)), layout_(map_store_file(file_, path_)) {
  if (layout_->magic == store_magic && layout_->version == 1) {
    for (uint32_t slot = 0; slot < StoreLayout::slots; ++slot) {
      if (layout_->entries[slot].id != 0) {
        layout_->describe(slot, {}, layout_->entries[slot].touched);
      }
    }
    layout_->working_copy_id = 0;
    layout_->version = StoreLayout::format_version;
  } else if (layout_->magic != store_magic || layout_->version != StoreLayout::format_version) {
    // Only entries in use are written to, so that the pages of a new file stay clean.
    for (StoreLayout::Entry& entry : layout_->entries) {
      if (entry.id != 0) {
        entry.id = 0;
      }
    }
    layout_->write_header();
  }
}

ConnectionFile::~ConnectionFile() {
  munmap(layout_, sizeof(StoreLayout));
  close(file_);
}

std::error_code ConnectionFile::write_bytes(const void* part, std::span<const std::byte> bytes) const {
  const off_t offset = static_cast<const char*>(part) - reinterpret_cast<const char*>(layout_);
  const ssize_t written = pwrite(file_, bytes.data(), bytes.size(), offset);
  if (written < 0) {
    return last_error();
  }
  return written == std::ssize(bytes) ? std::error_code{} : std::make_error_code(std::errc::io_error);
}

std::error_code ConnectionFile::sync() const { return fdatasync(file_) == 0 ? std::error_code{} : last_error(); }

void ConnectionFile::remove() const { unlink(path_.c_str()); }

}  // namespace sosgate::tcp
