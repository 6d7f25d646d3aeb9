#include "control/io/udp_client.h"

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/udp.hpp>
#include <map>
#include <utility>

namespace sosgate {

using boost::asio::ip::udp;

class UdpClient::Parts {
 public:
  Parts(boost::asio::io_context& io, Receive receive) : io_(io), receive_(std::move(receive)) {}

  void send(const HostPort& target, const Write& write) {
    const std::optional<boost::asio::ip::address> address = look_up(target.host);
    if (!address) {
      return;
    }
    const udp::endpoint destination{*address, target.port};
    // To connect a socket is how the kernel is asked for its source address.
    boost::system::error_code error;
    udp::socket route{io_};
    if (route.connect(destination, error); !error) {
      udp::socket& socket = socket_for(destination.protocol());
      const std::string datagram =
          write({route.local_endpoint().address().to_string(), socket.local_endpoint().port()});
      socket.send_to(boost::asio::buffer(datagram), destination, 0, error);
    }
  }

 private:
  struct Listener {
    udp::socket socket;
    std::array<char, 8192> datagram{};
  };
  struct Name {
    std::optional<boost::asio::ip::address> address;
    std::chrono::steady_clock::time_point stale_at;
  };

  std::optional<boost::asio::ip::address> look_up(const std::string& host) {
    boost::system::error_code is_name;
    if (auto address = boost::asio::ip::make_address(host, is_name); !is_name) {
      return address;
    }
    Name& name = names_[host];
    if (std::chrono::steady_clock::now() >= name.stale_at) {
      name.stale_at = std::chrono::steady_clock::time_point::max();
      resolver_.async_resolve(host, "", [&name](auto /*error*/, const udp::resolver::results_type& found) {
        // A name server that fails leaves the last address in use.
        name.address = found.empty() ? name.address : found.begin()->endpoint().address();
        name.stale_at = std::chrono::steady_clock::now() + std::chrono::seconds{30};
      });
    }
    return name.address;
  }

  udp::socket& socket_for(udp protocol) {
    std::optional<Listener>& listener = listeners_[protocol == udp::v6() ? 1 : 0];
    if (!listener) {
      listener.emplace(Listener{udp::socket{io_, udp::endpoint{protocol, 0}}}).socket.non_blocking(true);
      listen(*listener);
    }
    return listener->socket;
  }

  void listen(Listener& listener) {
    listener.socket.async_receive(boost::asio::buffer(listener.datagram), [this, &listener](auto error, size_t size) {
      if (error != boost::asio::error::operation_aborted) {
        receive_({listener.datagram.data(), size});
        listen(listener);
      }
    });
  }

  boost::asio::io_context& io_;
  Receive receive_;
  udp::resolver resolver_{io_};
  std::map<std::string, Name> names_;
  std::array<std::optional<Listener>, 2> listeners_;
};

UdpClient::UdpClient(EventLoop& loop, Receive receive)
    : parts_(std::make_unique<Parts>(loop.context(), std::move(receive))) {}
UdpClient::~UdpClient() = default;

void UdpClient::send(const HostPort& target, const Write& write) { parts_->send(target, write); }

}  // namespace sosgate
