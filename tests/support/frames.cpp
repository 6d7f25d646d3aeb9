#include "tests/support/frames.h"

#include <algorithm>
#include <stdexcept>

namespace sosgate::test {
namespace {

uint16_t internet_checksum(const std::string& bytes) {
  uint64_t sum = 0;
  const auto* octets = reinterpret_cast<const uint8_t*>(bytes.c_str());  // Its terminator pads an odd length.
  for (size_t at = 0, size = bytes.size(); at < size; at += 2) {
    sum += octets[at] * 256 + octets[at + 1];
  }
  return sum % 0xffff == 0 ? 0 : static_cast<uint16_t>(0xffff - sum % 0xffff);
}

uint16_t transport_checksum(const Path& path, int protocol, const std::string& datagram) {
  return protocol == 1 ? internet_checksum(datagram)
                       : internet_checksum(path.source + path.destination + big_endian(protocol, 2) +
                                           big_endian(datagram.size(), 2) + datagram);
}

}  // namespace

Frames operator+(Frames first, const Frames& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::string big_endian(uint64_t value, size_t size) {
  std::string bytes(size, '\0');
  for (; size != 0; value >>= 8) {
    bytes[--size] = static_cast<char>(value);
  }
  return bytes;
}

uint32_t number_at(const std::string& bytes, size_t at, size_t size) {
  uint32_t value = 0;
  for (const size_t end = at + size; at < end; ++at) {
    value = value << 8 | static_cast<uint8_t>(bytes.at(at));
  }
  return value;
}

Path Path::uplink(bool v6, uint32_t phone, uint16_t port) {
  const auto host = [v6](uint32_t number) {
    return v6 ? big_endian(0x20010db8, 4) + big_endian(number, 12) : big_endian(0xc6336400 + number, 4);
  };
  return {host(phone), host(1), port, 5060};
}

Path Path::reversed() const { return {destination, source, destination_port, source_port}; }

std::string Path::udp(const std::string& payload) const {
  std::string datagram = big_endian(source_port, 2) + big_endian(destination_port, 2) +
                         big_endian(payload.size() + 8, 2) + big_endian(0, 2) + payload;
  const uint16_t checksum = transport_checksum(*this, 17, datagram);
  return datagram.replace(6, 2, big_endian(checksum != 0 ? checksum : 0xffff, 2));
}

std::string Path::tcp(const std::string& rest) const {
  std::string segment = big_endian(source_port, 2) + big_endian(destination_port, 2) + rest;
  return segment.replace(16, 2, big_endian(transport_checksum(*this, 6, segment), 2));
}

std::string Path::fragment(int protocol, const std::string& datagram, size_t begin, size_t end, uint32_t id) const {
  const bool more = end < datagram.size();
  std::string data = datagram.substr(begin, end - begin);
  const std::string macs =
      "\2mac" + destination.substr(destination.size() - 2) + "\2mac" + source.substr(source.size() - 2);
  if (source.size() == 16) {
    if (begin != 0 || more) {
      data = big_endian(protocol << 8, 2) + big_endian(begin + (more ? 1 : 0), 2) + big_endian(id, 4) + data;
      protocol = 44;
    }
    return macs + big_endian(0x86dd60000000, 6) + big_endian(data.size(), 2) + big_endian(protocol << 8 | 64, 2) +
           source + destination + data;
  }
  std::string header = big_endian(0x4500, 2) + big_endian(20 + data.size(), 2) + big_endian(id, 2) +
                       big_endian(begin / 8 + (more                          ? 0x2000
                                               : begin == 0 && dont_fragment ? 0x4000
                                                                             : 0),
                                  2) +
                       big_endian(64 << 8 | protocol, 2) + big_endian(0, 2) + source + destination;
  return macs + big_endian(0x0800, 2) + header.replace(10, 2, big_endian(internet_checksum(header), 2)) + data;
}

Frames Path::frames(int protocol, const std::string& datagram, size_t mtu, uint32_t id) const {
  const size_t room = mtu - (source.size() == 16 ? 40 : 20);
  const size_t step = datagram.size() <= room ? room : (room - 8) / 8 * 8;
  Frames all;
  for (size_t at = 0; at < datagram.size(); at += step) {
    all.push_back(fragment(protocol, datagram, at, std::min(at + step, datagram.size()), id));
  }
  return all;
}

std::string Path::too_large(const std::string& frame, size_t mtu) {
  const bool v6 = number_at(frame, 12, 2) == 0x86dd;
  const Path path{uplink(v6, 99).source, v6 ? frame.substr(22, 16) : frame.substr(26, 4)};
  const int protocol = v6 ? 58 : 1;
  std::string error =
      big_endian(v6 ? 0x02000000 : 0x03040000, 4) + big_endian(mtu, 4) + frame.substr(14, v6 ? 400 : 28);
  error.replace(2, 2, big_endian(transport_checksum(path, protocol, error), 2));
  return frame.substr(6, 6) + frame.substr(0, 6) + path.frames(protocol, error)[0].substr(12);
}

std::optional<Received> Host::receive(const std::string& frame) {
  const std::string ip = frame.substr(14);
  Received got;
  size_t offset = 0;
  bool more = false;
  std::string id;
  if (number_at(frame, 12, 2) == 0x86dd) {
    got = {{ip.substr(8, 16), ip.substr(24, 16)},
           ip[6],
           static_cast<int>(number_at(ip, 0, 2) >> 6 & 63),
           ip.substr(40, number_at(ip, 4, 2))};
    if (got.protocol == 44) {
      got.protocol = static_cast<int>(number_at(ip, 40, 1));
      offset = number_at(ip, 42, 2) & ~7U;
      more = (ip[43] & 1) != 0;
      id = ip.substr(44, 4);
      got.datagram.erase(0, 8);
    }
  } else {
    if (internet_checksum(ip.substr(0, 20)) != 0) {
      throw std::runtime_error("wrong IPv4 header checksum");
    }
    got = {{ip.substr(12, 4), ip.substr(16, 4)},
           ip[9],
           static_cast<int>(number_at(ip, 1, 1) >> 2),
           ip.substr(20, number_at(ip, 2, 2) - 20)};
    offset = (number_at(ip, 6, 2) & 0x1fff) * size_t{8};
    more = (ip[6] & 0x20) != 0;
    id = ip.substr(4, 2);
  }
  if (offset != 0 || more) {
    const std::string key = got.path.source + got.path.destination + id;
    Partial& partial = partials_[key];
    const size_t end = offset + got.datagram.size();
    partial.bytes.resize(std::max(end, partial.bytes.size()));
    partial.present.resize((partial.bytes.size() + 7) / 8);
    partial.bytes.replace(offset, got.datagram.size(), got.datagram);
    std::fill_n(partial.present.begin() + static_cast<ptrdiff_t>(offset / 8), (got.datagram.size() + 7) / 8, true);
    partial.size = more ? partial.size : end;
    if (partial.size == 0 || std::ranges::count(partial.present, false) != 0) {
      return std::nullopt;
    }
    got.datagram = partial.bytes;
    partials_.erase(key);
  }
  if (transport_checksum(got.path, got.protocol, got.datagram) != 0) {
    throw std::runtime_error("wrong UDP or TCP checksum");
  }
  got.path.source_port = static_cast<uint16_t>(number_at(got.datagram, 0, 2));
  got.path.destination_port = static_cast<uint16_t>(number_at(got.datagram, 2, 2));
  return got;
}

std::vector<std::string> messages_in(const Frames& frames) {
  Host host;
  std::vector<std::string> messages;
  for (const std::string& frame : frames) {
    if (const auto got = host.receive(frame); got && got->protocol == 17) {
      messages.push_back(got->udp_payload());
    }
  }
  return messages;
}

}  // namespace sosgate::test
