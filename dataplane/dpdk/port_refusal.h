// Why a port cannot be opened or falls short, and what the operator can do about it.
#pragma once

#include <stdexcept>
#include <string>

namespace sosgate {

struct PortRefusal : std::runtime_error {
  PortRefusal(const std::string& the_port, const std::string& the_cause, const std::string& the_mend)
      : std::runtime_error("cannot open port " + the_port + ": " + the_cause + "; " + the_mend),
        port(the_port),
        cause(the_cause),
        mend(the_mend) {}

  std::string port;
  std::string cause;
  std::string mend;
};

struct PortWarning {
  std::string topic;
  std::string text;
  std::string mend;
};

}  // namespace sosgate
