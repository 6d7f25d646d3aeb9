// Keeps a kernel interface to this process alone, until it ends, however it ends.
#pragma once

#include <string>

#include "dataplane/common/descriptor.h"

namespace sosgate {

class InterfaceClaim {
 public:
  // Throws PortRefusal if another sosgate has the interface.
  InterfaceClaim(const std::string& interface, unsigned index);

 private:
  Descriptor name_;
};

}  // namespace sosgate
