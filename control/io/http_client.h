// One blocking HTTP request, over TCP, TLS or a Unix socket.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <string>
#include <tl/expected.hpp>
#include <vector>

#include "control/io/http_server.h"

namespace sosgate {

// Each may be empty. Without `ca_file`, the system's authorities apply.
struct TlsFiles {
  std::string ca_file;
  std::string cert_file;
  std::string key_file;
};

struct HttpCall {
  std::string method = "POST";
  std::string url;
  std::string body;
  std::vector<std::string> headers;
  std::string unix_socket;
  TlsFiles tls;
  std::chrono::seconds timeout{5};
  // Sees the body so far each time that it grows, and ends the call with an error by returning false.
  std::function<bool(const std::string& body)> wants_more;
  // Setting this ends the call within a second.
  const std::atomic<bool>* cancelled = nullptr;
};

// The response with any status, or why there is none. No proxy is used and no redirect is followed.
tl::expected<HttpResponse, std::string> perform(const HttpCall& call);

}  // namespace sosgate
