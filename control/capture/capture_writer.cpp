#include "control/capture/capture_writer.h"

#include <fmt/core.h>
#include <pcap/pcap.h>

#include <stdexcept>

namespace sosgate {

CaptureWriter::CaptureWriter(const std::string& path)
    : path_(path),
      pcap_(pcap_open_dead(DLT_EN10MB, 262144), pcap_close),
      dumper_(pcap_dump_open(pcap_.get(), path.c_str()), pcap_dump_close) {
  if (!dumper_) {
    throw std::runtime_error(fmt::format("cannot write {}", pcap_geterr(pcap_.get())));
  }
}

int CaptureWriter::descriptor() const { return fileno(pcap_dump_file(dumper_.get())); }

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
