// Writes Ethernet frames to a pcap file.
#pragma once

#include <memory>
#include <string>

#include "control/capture/captured_frame.h"

struct pcap;
struct pcap_dumper;

namespace sosgate {

class CaptureWriter {
 public:
  // These throw if the file cannot be written.
  explicit CaptureWriter(const std::string& path);
  void finish();

  int descriptor() const;
  void write(const CapturedFrame& frame);

 private:
  std::string path_;
  std::unique_ptr<pcap, void (*)(pcap*)> pcap_;
  std::unique_ptr<pcap_dumper, void (*)(pcap_dumper*)> dumper_;
};

}  // namespace sosgate
