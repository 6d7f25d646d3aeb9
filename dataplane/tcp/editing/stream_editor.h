// One whole message in a TCP stream, as the inspector sees it.
#pragma once

#include "dataplane/tcp/state/busy_connection.h"

namespace sosgate::tcp {

class StreamEditor final : public MessageEditor {
 public:
  // The message runs from `start` to the stream's `next`, and ends in this segment. `permission` is what its start
  // allowed.
  StreamEditor(const Flow& flow, RxSegment& rx, Seq start, Permission permission)
      : flow_(flow), rx_(rx), start_(start), permission_(permission) {}

  Permission permission() override;
  void expedite() override;
  void set_dscp(Dscp dscp) override;
  bool replace(std::string_view message, std::optional<Dscp> dscp) override;
  bool answer(std::string_view response, uint16_t port, Dscp dscp) override;
  bool absorb() override;
  bool keep_flow(size_t slot) override;

  // Shows the message to the inspector.
  void inspect(std::string_view message, const Envelope& envelope);
  // Respells the message, unless it has been edited, to bring the stream nearer to being in step.
  void settle(std::string_view message);

  bool was_edited() const { return was_edited_; }

 private:
  bool can_splice();
  bool splice(std::string_view bytes, std::optional<Dscp> dscp);
  bool refuse();

  const Flow& flow_;
  RxSegment& rx_;
  Seq start_;
  Permission permission_;
  std::optional<Dscp> dscp_;
  bool checked_ = false;
  bool was_refused_ = false;
  bool was_edited_ = false;
};

// Whether bytes from `start` on can be kept from the receiver, as far as the stream's history goes.
bool can_withhold(const Flow& flow, Seq start);

}  // namespace sosgate::tcp
