// Reads pcap and pcapng files as Ethernet frames, and writes pcap.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "classifier/base/time.h"

struct pcap;
struct pcap_dumper;

namespace sosgate {

struct CapturedFrame {
  Time time;
  std::string_view bytes;
  uint32_t cut_off = 0;  // How many bytes the capture left out.
};

class CaptureReader {
 public:
  // "-" is standard input. Throws if the file cannot be read or has another link type.
  explicit CaptureReader(const std::string& path);

  // Valid until the next call. Linux cooked and raw IP packets get an Ethernet header with made-up addresses.
  std::optional<CapturedFrame> next();

  // Why the file ended early; empty if it did not.
  const std::string& damage() const { return damage_; }
  // From 0 to 1. Nothing for a pipe.
  std::optional<double> progress() const;

 private:
  std::unique_ptr<pcap, void (*)(pcap*)> pcap_;
  int link_type_;
  uint64_t file_size_ = 0;
  std::string converted_;
  std::string damage_;
};

class CaptureWriter {
 public:
  // These throw if the file cannot be written.
  explicit CaptureWriter(const std::string& path);
  void finish();

  void write(const CapturedFrame& frame);

 private:
  std::string path_;
  std::unique_ptr<pcap, void (*)(pcap*)> pcap_;
  std::unique_ptr<pcap_dumper, void (*)(pcap_dumper*)> dumper_;
};

}  // namespace sosgate
