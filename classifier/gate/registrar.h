// Follows REGISTER transactions: marks or refuses emergency ones, and learns from the core's 2xx (TS 24.229 5.2.2).
#pragma once

#include "classifier/gate/actions.h"
#include "classifier/gate/context.h"

namespace sosgate {

// Whether any Contact has the URI parameter `sos` (TS 24.229 7.2A.13).
bool has_sos_contact(const sip::Message& message);

class Registrar {
 public:
  Registrar(GateContext& context, Refuser& refuser) : context_(context), refuser_(refuser) {}

  void on_request(const Passage& passage);
  void on_success(const Passage& passage);

  // What a REGISTER says that its response does not.
  struct Asked {
    uint64_t key;
    Fingerprint contact_place;  // 0 if it has no Contact: it only asks for the list.
    Fingerprint contact_user;
    Fingerprint instance;
    Location location;
    bool emergency;
  };

 private:
  void on_emergency_request(const Passage& passage, const Location& location);
  Asked& asked_slot(uint64_t key) { return asked_[key % asked_.size()]; }

  GateContext& context_;
  Refuser& refuser_;
  // A response takes its request's path, so one worker sees both. A storm overwrites entries, which costs those
  // registrations no more than their location.
  ZeroedArray<Asked> asked_{65536, Paging::upfront};
};

}  // namespace sosgate
