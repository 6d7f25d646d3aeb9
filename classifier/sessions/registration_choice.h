// Picks a request's registration among those that share something with it. docs/internals/sessions.md gives the rules.
#pragma once

#include "classifier/tables/registrations.h"

namespace sosgate {

struct RegistrationMatch {
  // Where the request may be from any of several devices, it has only the Path and the place that they agree on.
  Registration registration;
  // The request is this emergency registration's, and no normal one could be its own.
  bool certainly_emergency = false;
  bool names_device = false;  // More than the identity has led to it.
};

Lookup<RegistrationMatch> find_registration(const Registrations& table, const Sender& sender, Time now);

}  // namespace sosgate
