// A request whose progress timer has expired. Toward the caller sosgate is now its server transaction, and toward the
// core its client transaction (RFC 3261 17).
#pragma once

#include "classifier/sessions/context.h"
#include "classifier/sip/identifiers.h"

namespace sosgate {

class ExpiredRequest {
 public:
  ExpiredRequest(SessionContext& context, size_t slot);

  // Sends the 380, and cancels the request. False, with nothing sent, if there can be no 380.
  bool redirect(const Call& call, const Branch& branch);
  // For a message that has its branch. False if that is left to the other rules.
  bool take(const RxMessage& rx);
  void on_due();
  // Frees the timer.
  void forget();

 private:
  bool take_request(const RxMessage& rx);
  bool take_response(const RxMessage& rx);
  void on_final_response(const sip::Message& response);
  void watch_for_response_to(std::string_view bye);

  bool send(Side to, std::optional<std::string_view> message);
  bool send_380();
  void cancel();
  void start_request(std::optional<std::string_view> request);
  Retransmission first_retransmission() const;
  void set_due();
  CallIdentifiers identifiers() const;

  SessionContext& context_;
  size_t slot_;
  ProgressTimer& timer_;
  const Envelope& envelope_;
  sip::Message excerpt_;
  const sip::Identifiers request_;
};

}  // namespace sosgate
