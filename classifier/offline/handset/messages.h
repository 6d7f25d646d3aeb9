// The SIP messages that a handset sends, at their real size and with the headers that real ones carry.
// The same arguments always give the same bytes.
#pragma once

#include <string>
#include <string_view>

#include "classifier/base/address.h"
#include "classifier/policy/dialled.h"
#include "classifier/policy/place.h"
#include "classifier/policy/terms.h"

namespace sosgate::handset {

// 001-01 is set aside for tests (TS 23.003), and is in no country.
constexpr Plmn test_network{1, 1, 2};

struct Subscriber {
  Plmn home = test_network;  // The IMSI's.
  std::string domain;        // Of the public identity; if empty, the 3gppnetwork.org form of `home`.
  uint32_t serial = 1;       // Makes the IMSI, the phone number and the IMEI differ between subscribers.
};

// What the phone says of where it is. With neither a PLMN nor a country, it names the access type alone.
struct Attachment {
  Access access = Access::eps;
  Plmn serving;               // On WLAN, that of the last cell.
  Country country;            // Sent on WLAN only.
  uint32_t area_code = 0xa1;  // The cell's TAC or LAC. One over FFFF takes a 5G core.
};

enum class Transport : uint8_t { udp, tcp };

struct Sender {
  Subscriber subscriber;
  Attachment attachment;
  Registered registration = Registered::normal;  // `none` makes the requests anonymous.
  Endpoint address;                              // The phone's, for Via and Contact.
  Endpoint pcscf;
  Transport transport = Transport::udp;
};

// How an emergency call tells where the caller is (RFC 6442).
enum class Geolocation : uint8_t { none, by_value, by_reference };
constexpr auto names(Geolocation /*tag*/) { return words("none", "value", "reference"); }

struct Call {
  std::string call_id;  // The branch and the From tag are made from it.
  DialString number;    // For a call that the phone takes for a normal one.
  ServiceUrn urn;       // If set, it is the Request-URI.
  Geolocation geolocation = Geolocation::none;
  bool circuit_switched_media = false;
  std::string method = "INVITE";
};

// A sender with addresses from the documentation range. Each serial, access and kind of registration gets its own.
Sender sender_for(const Subscriber& subscriber, const Attachment& attachment, Registered registration);

// An emergency registration if the sender's is one (TS 24.229 5.1.1.2, 5.1.6.2).
std::string write_register(const Sender& sender, std::string_view call_id);

// About 2 kB, and more with a location by value (TS 24.229 5.1.3, 5.1.6.8).
std::string write_invite(const Sender& sender, const Call& call);

// The ACK of a response from 300 to 699 (RFC 3261 17.1.1.3).
std::string write_ack(std::string_view invite, std::string_view response);

// What a core would answer. `status` is as in "200 OK", and each of `headers` ends in CRLF.
std::string write_response(std::string_view request, std::string_view status, std::string_view headers = "");

// The 200 to a REGISTER, which confirms its Contact and gives the phone its Path.
std::string write_registered(std::string_view request, std::string_view path_uri);

}  // namespace sosgate::handset
