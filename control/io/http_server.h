// A small HTTP server on a TCP or Unix socket, with a thread of its own. Requests are bounded in size, time and number.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "control/io/host_port.h"

namespace sosgate {

struct HttpRequest {
  std::string method;
  std::string path;  // Without the query.
  std::string body;
};

struct HttpResponse {
  unsigned status = 200;
  std::string body;
  std::string content_type = "text/plain; charset=utf-8";
};

class HttpServer {
 public:
  // To be called once, from any thread, while the server exists.
  using Respond = std::function<void(HttpResponse)>;
  using Handler = std::function<void(const HttpRequest&, const Respond&)>;

  static constexpr size_t max_socket_path = 107;

  // These listen at once, or throw with the cause.
  explicit HttpServer(const HostPort& address);
  // The socket gets mode 0660, and replaces one that a dead process left.
  explicit HttpServer(const std::string& socket_path);
  ~HttpServer();

  // The path, or HOST:PORT with the port that was bound.
  const std::string& address() const;

  void start(Handler handler);
  void stop();

 private:
  class Session;
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace sosgate
