// Keeps a file on the disk up to date with the working copy of the connection store, which is in shared memory. So the
// records outlive a reboot, and no worker writes to a page that the disk can make it wait for.
#pragma once

#include <vector>

#include "dataplane/tcp/state/connection_file.h"

namespace sosgate::tcp {

class ConnectionBackup {
 public:
  // Fills `working` from `saved`, unless it is ahead. Both must outlive this.
  ConnectionBackup(const ConnectionFile& saved, const ConnectionFile& working);
  ConnectionBackup(const ConnectionBackup&) = delete;
  // Saves, and if that succeeds removes the working copy. The workers must have stopped.
  ~ConnectionBackup();

  // Whether `working` was left by the last process that used `saved`.
  static bool is_ahead(const ConnectionFile& working, const ConnectionFile& saved);

  // Writes the records that have changed. After an error, the next call writes the rest.
  std::error_code save();

 private:
  const ConnectionFile& saved_;
  const ConnectionFile& working_;
  std::vector<uint64_t> checksums_;  // Of what each slot of `saved_` holds; 0 if it is free.
  bool is_saved_as_used_;
};

}  // namespace sosgate::tcp
