// The words that the text report and the page share. None of it is escaped, and some of it comes from the wire.
#pragma once

#include <string>
#include <vector>

#include "control/page/numbers_in_words.h"
#include "control/report/event_format.h"
#include "control/survey/survey.h"

namespace sosgate::survey {

enum class Identities : bool { masked, shown };

std::string country_or_unknown(Country country);
// Masked, only the start of an international number stays.
std::string describe_caller(const LoggedCall& call, Identities identities);
std::string describe_call_id(const LoggedCall& call, Identities identities);
// The digits, or the service URN.
std::string describe_dialled(const LoggedCall& call);
std::string what_the_network_did(const LoggedCall& call);
std::string what_sosgate_would_do(const LoggedCall& call);
std::string how_calls_ended(const UnlistedNumber& number);
// Masked, only the address of a server or a proxy stays.
std::string describe_sender(const Hop& hop, Identities identities);
std::string describe_receiver(const Hop& hop, Identities identities);
// "262-01 (DE), 208-01 (FR) and 3 more".
std::string describe_networks(const std::vector<Network>& networks);

}  // namespace sosgate::survey
