#include "control/io/descriptor.h"

#include <unistd.h>

#include <system_error>

namespace sosgate {

Descriptor::~Descriptor() {
  if (number_ >= 0) {
    const int error = errno;
    close(number_);
    errno = error;
  }
}

size_t Descriptor::write(std::string_view bytes) const {
  size_t done = 0;
  while (done < bytes.size()) {
    const ssize_t count = ::write(number_, bytes.data() + done, bytes.size() - done);
    if (count > 0) {
      done += static_cast<size_t>(count);
    } else if (count == 0 || errno != EINTR) {
      break;
    }
  }
  return done;
}

std::string cause_of(int error) {
  // The C library's text for this one contains "ready", which scripts wait for.
  return error == EADDRINUSE ? "another process listens there" : std::generic_category().message(error);
}

}  // namespace sosgate
