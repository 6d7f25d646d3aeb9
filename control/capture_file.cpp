#include "control/capture_file.h"

#include <fmt/core.h>
#include <pcap/pcap.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "classifier/base/text.h"

namespace sosgate {
namespace {

struct LinkFormat {
  int type;
  size_t header_size;
  size_t protocol_at;  // npos if only the IP version tells.
};

constexpr auto converted_links = std::to_array<LinkFormat>({
    {DLT_LINUX_SLL, 16, 14},
    {DLT_LINUX_SLL2, 20, 0},
    {DLT_RAW, 0, npos},
    {DLT_IPV4, 0, npos},
    {DLT_IPV6, 0, npos},
    {DLT_NULL, 4, npos},
});

const LinkFormat* format_of_link(int type) {
  const auto* found = std::ranges::find(converted_links, type, &LinkFormat::type);
  return found != converted_links.end() ? found : nullptr;
}

pcap* open_capture(const std::string& path) {
  std::array<char, PCAP_ERRBUF_SIZE> error{};
  pcap* opened = pcap_open_offline_with_tstamp_precision(path.c_str(), PCAP_TSTAMP_PRECISION_NANO, error.data());
  if (opened == nullptr) {
    const std::string_view cause = error.data();
    throw std::runtime_error(cause.starts_with(path + ": ")
                                 ? std::string{cause}
                                 : fmt::format("{}: {}; give a pcap or pcapng file, not compressed", path, cause));
  }
  return opened;
}

}  // namespace

CaptureReader::CaptureReader(const std::string& path)
    : pcap_(open_capture(path), pcap_close), link_type_(pcap_datalink(pcap_.get())) {
  if (link_type_ != DLT_EN10MB && format_of_link(link_type_) == nullptr) {
    throw std::runtime_error(fmt::format("{}: its link type is {}; only Ethernet, Linux cooked and raw IP can be read",
                                         path, pcap_datalink_val_to_description_or_dlt(link_type_)));
  }
  if (struct stat status{}; fstat(fileno(pcap_file(pcap_.get())), &status) == 0 && S_ISREG(status.st_mode)) {
    file_size_ = static_cast<uint64_t>(status.st_size);
  }
}

std::optional<CapturedFrame> CaptureReader::next() {
  using namespace std::string_view_literals;
  pcap_pkthdr* header = nullptr;
  const u_char* data = nullptr;
  if (const int result = pcap_next_ex(pcap_.get(), &header, &data); result != 1) {
    damage_ = result == PCAP_ERROR ? pcap_geterr(pcap_.get()) : "";
    return std::nullopt;
  }
  // The tables count seconds in 32 bits, and timers look up to a month ahead.
  const auto seconds = std::clamp<int64_t>(header->ts.tv_sec, 0, UINT32_MAX - (uint32_t{1} << 22));
  CapturedFrame frame{Time{std::chrono::seconds{seconds} + Duration{header->ts.tv_usec}},
                      {reinterpret_cast<const char*>(data), header->caplen},
                      header->len > header->caplen ? header->len - header->caplen : 0};
  if (const LinkFormat* link = format_of_link(link_type_)) {
    const std::string_view packet = after(frame.bytes, link->header_size);
    const bool is_ipv6 = !packet.empty() && (packet.front() & 0xf0) == 0x60;
    converted_ = "\x02\0\0\0\0\x02\x02\0\0\0\0\x01"sv;
    converted_ += link->protocol_at != npos ? before(after(frame.bytes, link->protocol_at), 2)
                  : is_ipv6                 ? "\x86\xdd"sv
                                            : "\x08\0"sv;
    frame.bytes = converted_ += packet;
  }
  return frame;
}

std::optional<double> CaptureReader::progress() const {
  if (file_size_ == 0) {
    return std::nullopt;
  }
  return static_cast<double>(ftell(pcap_file(pcap_.get()))) / static_cast<double>(file_size_);
}

CaptureWriter::CaptureWriter(const std::string& path)
    : path_(path),
      pcap_(pcap_open_dead(DLT_EN10MB, 262144), pcap_close),
      dumper_(pcap_dump_open(pcap_.get(), path.c_str()), pcap_dump_close) {
  if (!dumper_) {
    throw std::runtime_error(fmt::format("cannot write {}", pcap_geterr(pcap_.get())));
  }
}

void CaptureWriter::write(const CapturedFrame& frame) {
  const auto microseconds =
      std::chrono::duration_cast<std::chrono::microseconds>(frame.time.time_since_epoch()).count();
  const auto size = static_cast<uint32_t>(frame.bytes.size());
  const pcap_pkthdr header{{microseconds / 1'000'000, microseconds % 1'000'000}, size, size + frame.cut_off};
  pcap_dump(reinterpret_cast<u_char*>(dumper_.get()), &header, reinterpret_cast<const u_char*>(frame.bytes.data()));
}

void CaptureWriter::finish() {
  if (pcap_dump_flush(dumper_.get()) != 0 || ferror(pcap_dump_file(dumper_.get())) != 0) {
    throw std::runtime_error(fmt::format("cannot write {}: the disk may be full", path_));
  }
}

}  // namespace sosgate
