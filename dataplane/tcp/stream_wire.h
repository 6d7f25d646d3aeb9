// One whole message in a TCP stream, as the gate sees it.
#pragma once

#include "dataplane/tcp/work.h"

namespace sosgate::tcp {

class StreamWire final : public Wire {
 public:
  // The message runs from `start` to the stream's `next`, and ends in this piece. `reach` is what its start allowed.
  StreamWire(const Flow& flow, Piece& piece, Seq start, Reach reach)
      : flow_(flow), piece_(piece), start_(start), reach_(reach) {}

  Reach reach() override;
  void expedite() override;
  void set_dscp(Dscp dscp) override;
  bool replace(std::string_view message, std::optional<Dscp> dscp) override;
  bool answer(std::string_view response, uint16_t port, Dscp dscp) override;
  bool absorb() override;

  bool was_edited() const { return was_edited_; }

 private:
  bool refuse();

  const Flow& flow_;
  Piece& piece_;
  Seq start_;
  Reach reach_;
  bool checked_ = false;
  bool was_edited_ = false;
};

// Whether bytes from `start` on can be kept from the receiver, as far as the stream's history goes.
bool can_withhold(const Flow& flow, Seq start);

}  // namespace sosgate::tcp
