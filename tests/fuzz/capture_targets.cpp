// Capture files, compressed or not; and a mirror's wrappings, SCTP and what a survey makes of the SIP in them.
#include <sys/mman.h>
#include <unistd.h>

#include "classifier/decision/request.h"
#include "control/capture/capture_reader.h"
#include "control/capture/exported_pdu.h"
#include "control/survey/ladder.h"
#include "tests/fuzz/targets.h"
#include "tests/support/rig.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

std::string little_endian(uint64_t value, size_t size) {
  const std::string bytes = big_endian(value, size);
  return {bytes.rbegin(), bytes.rend()};
}

std::string short_invite() {
  return Sip::request("tel:110").with("User-Agent", "").with("Allow", "").with("Supported", "").body("").text();
}

std::string pdu_record() {
  return big_endian(0x000c0004, 4) + "sip" + '\0' + big_endian(0x00140004c6336401, 8) +
         big_endian(0x0018000400000002, 8) + big_endian(0, 4) + short_invite();
}

void feed_capture(std::string_view input) {
  static const int file = memfd_create("capture", 0);
  promise(ftruncate(file, 0) == 0 && pwrite(file, input.data(), input.size(), 0) == std::ssize(input),
          "the input cannot be stored");
  const std::string path = "/proc/self/fd/" + std::to_string(file);
  std::optional<CaptureReader> reader;
  try {
    reader.emplace(std::vector{path, path});
  } catch (const std::runtime_error& error) {
    promise(std::string_view{error.what()}.starts_with(path + ": "), "an error does not name its file");
    return;
  }
  constexpr size_t most_frames = 2000;
  size_t frames = 0;
  for (std::optional<CapturedFrame> frame; frames < most_frames && (frame = reader->next()); ++frames) {
    promise(std::string{frame->bytes}.size() <= CaptureFile::max_record_size + ethernet_size, "a frame is too large");
    promise(frame->time >= Time{} && frame->time < Time{std::chrono::seconds{UINT32_MAX}}, "a time is out of range");
  }
  promise(frames != 0 && frames % 2 == 0, "a file that is named twice does not give each frame twice");
  promise(reader->warnings().size() <= 4, "too many warnings");
}

std::vector<std::string> capture_seeds() {
  const std::string frame = Path::uplink().sip(short_invite()).front();
  const std::string packet = frame.substr(ethernet_size);
  const auto pcap = [](uint32_t link_type, const std::string& record) {
    return big_endian(0xa1b2c3d400020004, 8) + big_endian(0, 8) + big_endian(65535, 4) + big_endian(link_type, 4) +
           big_endian(1, 8) + big_endian(record.size(), 4) + big_endian(record.size(), 4) + record;
  };
  const auto block = [](uint32_t type, std::string body) {
    body.resize((body.size() + 3) / 4 * 4);
    return little_endian(type, 4) + little_endian(body.size() + 12, 4) + body + little_endian(body.size() + 12, 4);
  };
  const std::string size = little_endian(frame.size(), 4);
  const std::string plain = pcap(1, frame);
  // Each format can store bytes as they are, which lets a mutation reach both the container and the capture.
  const std::string stored = little_endian(plain.size(), 2) + little_endian(~plain.size(), 2) + plain;
  return {
      plain,
      pcap(113, std::string(14, '\0') + frame.substr(12)),
      pcap(239, big_endian(0x02000000, 4) + big_endian(packet.size() + 4, 2) + big_endian(9, 2) + packet),
      pcap(252, pdu_record()),
      pcap(258, little_endian(12, 8) + little_endian(9, 4) + "\x21" + packet),
      block(0x0a0d0d0a, little_endian(0x11a2b3c4d, 8) + little_endian(0, 8)) +
          block(1, little_endian(1, 8) + little_endian(0x900010009, 8) + little_endian(0x8000e, 4) + size + size) +
          block(6, little_endian(0, 4) + little_endian(7, 8) + size + size + frame) + block(3, size + frame),
      big_endian(0x1f8b080000000000, 8) + big_endian(0x000301, 3) + stored + big_endian(0, 8),
      big_endian(0x28b52ffd0058, 6) + little_endian(plain.size() << 3 | 1, 3) + plain,
      big_endian(0x04224d18604082, 7) + little_endian(plain.size() | 1U << 31, 4) + plain + big_endian(0, 4),
      big_endian(0xfd377a585a000000, 8) + big_endian(0xff12d94102002101, 8) + big_endian(0x16000000742fe5a3, 8) + "\1" +
          big_endian(plain.size() - 1, 2) + plain + '\0',
  };
}

// Hands every message to the two parts of a survey that read it.
class SurveyMonitor final : public Monitor {
 public:
  void on_message(Time time, const Envelope& envelope, const sip::Message& message) override {
    wire.add_message(envelope, message);
    if (is_initial_request(message)) {
      wire.add_initial_request(envelope, message, policy_);
    }
    calls.add_message(time, envelope, message);
  }
  bool follows(const sip::Message& message) const override { return survey::CallLog::follows(message); }
  bool awaits_bye() const override { return calls.awaits_bye(); }
  void on_call_begun(const Call& call) override { calls.begin_hop(call); }
  void on_call_ended(const Call& call) override { calls.end_hop(call); }

  survey::WireProfile wire;
  survey::CallLog calls;

 private:
  Policy policy_;
};

// Records of a two-byte size and a frame, all at one port.
void feed_mirror(std::string_view input) {
  static Rig rig{small_settings(), 4096, true};
  rig.engine.set_mode(Mode::observe);
  SurveyMonitor monitor;
  rig.engine.state().monitor = &monitor;
  size_t sent = 0;
  for (; input.size() > 2; ++sent) {
    const std::string frame{before(after(input, 2), load<uint16_t>(input.data()))};
    input = after(input, 2 + frame.size());
    rig.send(Side::access, {frame});
    sent -= rig.take(Side::access).size();
  }
  rig.wait(std::chrono::seconds{10});
  promise(sent == rig.take(Side::access).size(), "a frame was lost or made");
  rig.check_balance();
  rig.engine.state().monitor = nullptr;

  rig.verdicts.clear();
  rig.records.clear();
  monitor.calls.finish();
  promise(describe_networks(monitor.wire.networks().ours).find_first_of("\"\\\n<") == npos, "a domain is not safe");
  for (const survey::LoggedCall* call : monitor.calls.emergency_calls()) {
    promise(ladder_of(*call, monitor.wire, survey::Identities::shown).text().find("<b>") == npos, "text became markup");
  }
}

std::vector<std::string> mirror_seeds() {
  const Path path = Path::uplink();
  const std::string text = short_invite();
  const std::string frame = path.sip(text).front();
  const auto records = [](const Frames& frames) {
    std::string all;
    for (const std::string& each : frames) {
      all += little_endian(each.size(), 2) + each;
    }
    return all;
  };
  const auto to_port = [&](uint16_t port) {
    Path outer = path;
    outer.destination_port = port;
    return outer;
  };
  const auto in_udp = [&](uint16_t port, const std::string& payload) {
    return records(path.frames(17, to_port(port).udp(payload)));
  };
  const auto in_sctp = [&](uint8_t type, uint8_t flags, uint32_t tsn, const std::string& value) {
    std::string chunk = big_endian(type << 8 | flags, 2) + big_endian(8 + value.size(), 2) + big_endian(tsn, 4) + value;
    chunk.resize((chunk.size() + 3) / 4 * 4);
    return records(path.frames(132, big_endian(0x13c413c400000001, 8) + "CRC." + chunk));
  };
  const std::string hep = ExportedPdu{pdu_record()}.in_hep().substr(ipv4_size + udp_size);
  const auto hep_segment = [&](size_t at, size_t size) {
    return records(path.frames(6, to_port(9060).tcp(big_endian(at << 32, 8) + big_endian(0x5010ffff00000000, 8) +
                                                    (hep + hep).substr(at, size))));
  };
  const std::string zeros(12, '\0');
  return {
      records(path.frames(47, big_endian(0x100088be00000001, 8) + big_endian(0x1000000100000000, 8) + frame)),
      records(path.frames(47, big_endian(0x100022eb00000001, 8) + zeros + frame, 400)),
      records({frame.substr(0, 12) + big_endian(0x8926000000008847, 8) + big_endian(0x0006414000000000, 8) + frame}),
      in_udp(4789, big_endian(0x0800000000002a00, 8) + frame),
      in_udp(6081, big_endian(0x0100655800002a00, 8) + "OPT." + frame),
      in_udp(37008, big_endian(0x010000010a01ff01, 8) + frame),
      in_udp(9060, hep),
      in_udp(9060, big_endian(0x0210021113c413c4, 8) + "FROM..TO" + zeros + text),
      hep_segment(0, 300) + hep_segment(300, 1400),
      in_sctp(0, 1, 2, zeros.substr(4) + text.substr(90)) + in_sctp(0, 2, 1, zeros.substr(4) + text.substr(0, 90)),
      in_sctp(64, 3, 1, zeros + text),
      records({frame, path.reversed().sip("SIP/2.0 404 <b>" + text.substr(text.find('\r'))).front()}),
  };
}

}  // namespace

const FuzzTarget fuzz_captures{feed_capture, capture_seeds};
const FuzzTarget fuzz_mirror{feed_mirror, mirror_seeds};

}  // namespace sosgate::test
