// Deals with a request from the access side that starts something: decides, acts, and reports.
#pragma once

#include "classifier/gate/actions.h"
#include "classifier/gate/follower.h"

namespace sosgate {

class Admission {
 public:
  Admission(GateContext& context, Follower& follower, Refuser& refuser)
      : context_(context), follower_(follower), refuser_(refuser) {}

  void on_request(const Passage& passage);

 private:
  struct Request {
    const Passage& passage;
    const sip::Identifiers& identifiers;
    const Address& phone;
  };

  void on_retransmission(const Request& request, Call& call);
  // Sets the call's `enforced`, and changes a reject that cannot be sent into a mark.
  void carry_out(const Request& request, Call& call);
  void try_to_reject(const Request& request, Call& call);

  GateContext& context_;
  Follower& follower_;
  Refuser& refuser_;
};

}  // namespace sosgate
