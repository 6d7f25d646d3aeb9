#include "control/io/http_server.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <boost/asio/basic_socket_acceptor.hpp>
#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <list>

#include "control/io/event_loop.h"
#include "dataplane/common/descriptor.h"

namespace sosgate {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using boost::system::error_code;
using std::chrono::steady_clock;
// One socket type for TCP and Unix, so that Beast is compiled once.
using Stream = asio::generic::stream_protocol;

constexpr size_t max_sessions = 64;
constexpr uint32_t max_header_bytes = 8192;
constexpr uint32_t max_body_bytes = 4096;
constexpr std::chrono::seconds client_patience{10};

bool is_abandoned_socket(const std::string& path) {
  struct stat status{};
  if (lstat(path.c_str(), &status) != 0) {
    return false;
  }
  if (!S_ISSOCK(status.st_mode)) {
    throw std::runtime_error("a file that is not a socket has that name");
  }
  const asio::local::stream_protocol::endpoint endpoint{path};
  const Descriptor probe{socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
  return connect(probe.number(), endpoint.data(), endpoint.size()) != 0 && errno == ECONNREFUSED;
}

void throw_if(const error_code& error) {
  if (error) {
    throw std::runtime_error(cause_of(error.value()));
  }
}

}  // namespace

// One request and its response.
class HttpServer::Session : public std::enable_shared_from_this<Session> {
 public:
  Session(Stream::socket socket, EventLoop& loop) : socket_(std::move(socket)), loop_(loop) {
    parser_.header_limit(max_header_bytes);
    parser_.body_limit(max_body_bytes);
  }

  void read(const Handler& handler) {
    http::async_read(socket_, input_, parser_, [self = shared_from_this(), &handler](error_code error, size_t) {
      if (error == http::error::body_limit || error == http::error::header_limit) {
        self->write({413, "the request is too large\n"});
      } else if (error) {
        self->write({400, "the request is not HTTP\n"});
      } else {
        self->handle(handler);
      }
    });
  }

  // When the client must have done its part. While the handler has the turn, never.
  steady_clock::time_point deadline() const { return deadline_; }

  void close() {
    error_code ignored;
    std::ignore = socket_.close(ignored);
    deadline_ = {};
  }

 private:
  void handle(const Handler& handler) {
    deadline_ = steady_clock::time_point::max();
    const auto& request = parser_.get();
    const std::string target{request.target()};
    const Respond respond = [weak = weak_from_this(), &loop = loop_](HttpResponse response) {
      loop.post([weak, ready = std::move(response)] {
        if (const auto self = weak.lock()) {
          self->write(ready);
        }
      });
    };
    try {
      handler({std::string{request.method_string()}, target.substr(0, target.find('?')), request.body()}, respond);
    } catch (const std::exception& error) {
      write({500, fmt::format("{}\n", error.what())});
    }
  }

  void write(const HttpResponse& response) {
    deadline_ = steady_clock::now() + client_patience;
    output_ = fmt::format("HTTP/1.1 {} {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{}",
                          response.status, std::string{http::obsolete_reason(http::int_to_status(response.status))},
                          response.content_type, response.body.size(),
                          parser_.get().method() == http::verb::head ? std::string_view{} : response.body);
    asio::async_write(socket_, asio::buffer(output_),
                      [self = shared_from_this()](error_code /*error*/, size_t) { self->close(); });
  }

  Stream::socket socket_;
  EventLoop& loop_;
  steady_clock::time_point deadline_ = steady_clock::now() + client_patience;
  boost::beast::flat_buffer input_{2 * max_header_bytes};
  http::request_parser<http::string_body> parser_;
  std::string output_;
};

struct HttpServer::Parts {
  explicit Parts(const std::string& name) : loop(name) {}

  void bind(const Stream::endpoint& endpoint) {
    error_code error;
    throw_if(acceptor.open(endpoint.protocol(), error));
    throw_if(acceptor.set_option(asio::socket_base::reuse_address{true}, error));
    throw_if(acceptor.bind(endpoint, error));
  }

  void accept() {
    is_accepting = true;
    acceptor.async_accept([this](error_code error, Stream::socket socket) {
      // After an error, such as too many open files, the next sweep tries again.
      is_accepting = false;
      if (!error) {
        accept();
        admit(std::make_shared<Session>(std::move(socket), loop));
      }
    });
  }

  void admit(const std::shared_ptr<Session>& session) {
    sessions.push_back(session);
    session->read(handler);
    close_overdue();
    // The slowest client makes way, so that stuck ones cannot lock the others out.
    if (sessions.size() > max_sessions) {
      (*std::ranges::min_element(sessions, {}, &Session::deadline))->close();
      close_overdue();
    }
  }

  void close_overdue() {
    sessions.remove_if([now = steady_clock::now()](const std::shared_ptr<Session>& session) {
      const bool is_overdue = session->deadline() < now;
      if (is_overdue) {
        session->close();
      }
      return is_overdue;
    });
  }

  EventLoop loop;
  asio::basic_socket_acceptor<Stream> acceptor{loop.context()};
  std::list<std::shared_ptr<Session>> sessions;
  Handler handler;
  std::string address;
  bool is_unix = false;
  bool is_accepting = false;
};

HttpServer::HttpServer(const HostPort& address) : parts_(std::make_unique<Parts>("http")) {
  asio::ip::tcp::endpoint endpoint{asio::ip::make_address(address.host), address.port};
  parts_->bind(endpoint);
  error_code error;
  throw_if(parts_->acceptor.listen(asio::socket_base::max_listen_connections, error));
  std::memcpy(endpoint.data(), parts_->acceptor.local_endpoint().data(), endpoint.size());
  parts_->address = HostPort{address.host, endpoint.port()}.text();
}

HttpServer::HttpServer(const std::string& socket_path) : parts_(std::make_unique<Parts>("control")) {
  if (socket_path.size() > max_socket_path) {
    throw std::runtime_error(fmt::format("a socket's path can have {} bytes at most", max_socket_path));
  }
  if (is_abandoned_socket(socket_path)) {
    unlink(socket_path.c_str());
  }
  parts_->bind(asio::local::stream_protocol::endpoint{socket_path});
  // Nobody can connect before listen(), so the mode that bind() gave does no harm.
  if (chmod(socket_path.c_str(), 0660) != 0 || listen(parts_->acceptor.native_handle(), SOMAXCONN) != 0) {
    throw std::runtime_error(cause_of());
  }
  parts_->address = socket_path;
  parts_->is_unix = true;
}

HttpServer::~HttpServer() {
  stop();
  if (parts_->is_unix) {
    unlink(parts_->address.c_str());
  }
}

const std::string& HttpServer::address() const { return parts_->address; }

void HttpServer::start(Handler handler) {
  parts_->handler = std::move(handler);
  parts_->accept();
  parts_->loop.every(std::chrono::milliseconds{500}, [&parts = *parts_] {
    parts.close_overdue();
    if (!parts.is_accepting) {
      parts.accept();
    }
  });
  parts_->loop.start();
}

void HttpServer::stop() { parts_->loop.stop(); }

}  // namespace sosgate
