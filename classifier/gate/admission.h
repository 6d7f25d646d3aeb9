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
  void on_retransmission(const Passage& passage, Call& call, const Address& phone);
  // Sets the call's `enforced`, and changes a reject that cannot be sent into a mark.
  void carry_out(const Passage& passage, Call& call, const Address& phone);
  void try_to_reject(const Passage& passage, Call& call, const Address& phone);

  GateContext& context_;
  Follower& follower_;
  Refuser& refuser_;
};

}  // namespace sosgate
