#include "classifier/offline/handset/messages.h"

#include <fmt/core.h>

#include "classifier/base/hash.h"
#include "classifier/decision/request.h"
#include "classifier/decision/service_number.h"

namespace sosgate::handset {
namespace {

constexpr std::string_view voice_service = "urn%3Aurn-7%3A3gpp-service.ims.icsi.mmtel";
constexpr std::string_view allow_and_agent =
    "Allow: INVITE, ACK, CANCEL, BYE, UPDATE, PRACK, REFER, NOTIFY, MESSAGE, INFO, OPTIONS\r\n"
    "User-Agent: sosgate-handset-model\r\n";
constexpr std::string_view empty_body = "Content-Length: 0\r\n\r\n";

std::string host_port(const Endpoint& endpoint) {
  const auto address = endpoint.address.text();
  return endpoint.address.is_v4() ? fmt::format("{}:{}", address.view(), endpoint.port)
                                  : fmt::format("[{}]:{}", address.view(), endpoint.port);
}

std::string plmn_digits(Plmn plmn) { return plmn.text().erase(3, 1); }

std::string home_domain(const Subscriber& subscriber) {
  return subscriber.domain.empty() ? subscriber.home.ims_domain() : subscriber.domain;
}

// The country code 999 is assigned to nobody.
std::string phone_number(const Subscriber& subscriber) { return fmt::format("+999{:010}", subscriber.serial); }

std::string public_identity(const Subscriber& subscriber) {
  return fmt::format("<sip:{}@{}>", phone_number(subscriber), home_domain(subscriber));
}

// TS 24.229 7.2A.4.3.
std::string cell_entry(Access access, const Attachment& cell) {
  const bool is_nr = access == Access::five_gs;
  const char* type = is_nr ? "3GPP-NR-TDD" : access == Access::gprs ? "3GPP-UTRAN-FDD" : "3GPP-E-UTRAN-FDD";
  return cell.serving ? fmt::format("{};utran-cell-id-3gpp={}{:0{}X}{:0{}X}", type, plmn_digits(cell.serving),
                                    cell.area_code, is_nr || cell.area_code > UINT16_MAX ? 6 : 4, 0xb01, is_nr ? 9 : 7)
                      : type;
}

std::string access_headers(const Attachment& attachment) {
  if (attachment.access == Access::unknown) {
    return "";
  }
  if (attachment.access != Access::wlan && attachment.access != Access::fixed) {
    return fmt::format("P-Access-Network-Info: {}\r\n", cell_entry(attachment.access, attachment));
  }
  std::string headers =
      fmt::format("P-Access-Network-Info: {}{}{}\r\n",
                  attachment.access == Access::wlan ? "IEEE-802.11;i-wlan-node-id=00005e005301" : "IEEE-802.3",
                  attachment.country ? ";country=" : "", attachment.country.code());
  if (attachment.serving) {
    headers += fmt::format("Cellular-Network-Info: {};cell-info-age=60\r\n", cell_entry(Access::eps, attachment));
  }
  return headers;
}

// The request line and the headers that every request has.
std::string open_request(const Sender& sender, std::string_view method, std::string_view uri, std::string_view to,
                         std::string_view call_id) {
  const bool anonymous = sender.registration == Registered::none;
  const bool is_tcp = sender.transport == Transport::tcp;
  const uint32_t serial = sender.subscriber.serial;
  const uint64_t unique = hash_text(call_id);
  const std::string address = host_port(sender.address);
  // RFC 7254 for the IMEI, and TS 24.229 7.2A.13 for `sos`.
  return fmt::format(
      "{0} {1} SIP/2.0\r\n"
      "Via: SIP/2.0/{2} {3};branch=z9hG4bK{4:016x};rport\r\n"
      "Max-Forwards: 70\r\n"
      "From: {5};tag={6:08x}\r\n"
      "To: {7}\r\n"
      "Call-ID: {8}\r\n"
      "CSeq: 1 {0}\r\n"
      "Contact: <sip:{9}{3}{10}{11}>;+sip.instance=\"<urn:gsma:imei:{12:08}-{13:06}-0>\";+g.3gpp.icsi-ref=\"{14}\"\r\n",
      method, uri, is_tcp ? "TCP" : "UDP", address, unique,
      anonymous ? "\"Anonymous\" <sip:anonymous@anonymous.invalid>" : public_identity(sender.subscriber), unique >> 32,
      to, call_id, anonymous ? "" : phone_number(sender.subscriber) + "@", is_tcp ? ";transport=tcp" : "",
      method == "REGISTER" && sender.registration == Registered::emergency ? ";sos" : "", serial / 1'000'000,
      serial % 1'000'000, voice_service);
}

std::string voice_offer(const Sender& sender, bool circuit_switched) {
  const Address& address = sender.address.address;
  const std::string host = fmt::format("IN {} {}", address.is_v4() ? "IP4" : "IP6", address.text().view());
  const std::string session = fmt::format("v=0\r\no=- {} 1 {}\r\ns=-\r\n", sender.subscriber.serial, host);
  if (circuit_switched) {
    return session + "t=0 0\r\nm=audio 9 PSTN -\r\nc=PSTN E164 -\r\na=setup:active\r\na=connection:new\r\n";
  }
  return session + "c=" + host +
         "\r\nb=AS:49\r\nt=0 0\r\n"
         "m=audio 50010 RTP/AVP 110 104 105 102 103 100 101\r\n"
         "b=AS:49\r\nb=RS:612\r\nb=RR:1837\r\n"
         "a=rtpmap:110 EVS/16000\r\na=fmtp:110 br=5.9-24.4;bw=nb-swb;max-red=0\r\n"
         "a=rtpmap:104 AMR-WB/16000/1\r\na=fmtp:104 mode-change-capability=2;max-red=0\r\n"
         "a=rtpmap:105 AMR-WB/16000/1\r\na=fmtp:105 octet-align=1;mode-change-capability=2;max-red=0\r\n"
         "a=rtpmap:102 AMR/8000/1\r\na=fmtp:102 mode-change-capability=2;max-red=0\r\n"
         "a=rtpmap:103 AMR/8000/1\r\na=fmtp:103 octet-align=1;mode-change-capability=2;max-red=0\r\n"
         "a=rtpmap:100 telephone-event/16000\r\na=fmtp:100 0-15\r\n"
         "a=rtpmap:101 telephone-event/8000\r\na=fmtp:101 0-15\r\n"
         "a=curr:qos local none\r\na=curr:qos remote none\r\n"
         "a=des:qos mandatory local sendrecv\r\na=des:qos optional remote sendrecv\r\n"
         "a=sendrecv\r\na=ptime:20\r\na=maxptime:240\r\n";
}

// RFC 4119 and RFC 5491 5.2.1. The point is always the same one: nothing here reads it.
constexpr std::string_view location_part =
    "Content-Type: application/pidf+xml\r\nContent-ID: <location@handset.invalid>\r\n\r\n"
    R"(<?xml version="1.0" encoding="UTF-8"?>)"
    R"(<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" )"
    R"(xmlns:gml="http://www.opengis.net/gml" entity="pres:caller@handset.invalid"><tuple id="phone"><status>)"
    R"(<gp:geopriv><gp:location-info><gml:Point srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>0.0 0.0</gml:pos>)"
    R"(</gml:Point></gp:location-info><gp:usage-rules/><gp:method>GPS</gp:method></gp:geopriv>)"
    R"(</status></tuple></presence>)";

// The headers that describe the body, and the body.
std::string offer_and_location(const Sender& sender, const Call& call) {
  std::string headers;
  std::string_view type = "application/sdp";
  std::string body = voice_offer(sender, call.circuit_switched_media);
  if (call.geolocation == Geolocation::by_value) {
    headers = "Geolocation: <cid:location@handset.invalid>\r\nGeolocation-Routing: yes\r\n";
    body =
        fmt::format("--part\r\nContent-Type: {}\r\n\r\n{}\r\n--part\r\n{}\r\n--part--\r\n", type, body, location_part);
    type = "multipart/mixed;boundary=\"part\"";
  } else if (call.geolocation == Geolocation::by_reference) {
    headers = fmt::format("Geolocation: <https://location.example/{}>\r\nGeolocation-Routing: yes\r\n",
                          sender.subscriber.serial);
  }
  return fmt::format("{}Content-Type: {}\r\nContent-Length: {}\r\n\r\n{}", headers, type, body.size(), body);
}

// Every line of these kinds, as it stands in the message.
std::string copy_headers(const sip::Message& message, std::initializer_list<sip::Header> kinds) {
  std::string lines;
  for (const sip::Header kind : kinds) {
    for (const sip::Field& field : message.around(kind)) {
      lines += field.header == kind ? after(before(message.text(), field.end), field.begin) : "";
    }
  }
  return lines;
}

}  // namespace

Sender sender_for(const Subscriber& subscriber, const Attachment& attachment, Registered registration) {
  std::array<uint8_t, 16> octets{0x20, 0x01, 0x0d, 0xb8};
  octets.back() = 1;
  const Endpoint pcscf{Address::from_v6(octets.data()), 5060};
  octets[5] = 1 + static_cast<uint8_t>(attachment.access);
  octets[7] = static_cast<uint8_t>(registration);
  for (size_t at = 0; at < sizeof subscriber.serial; ++at) {
    octets[15 - at] = static_cast<uint8_t>(subscriber.serial >> at * 8);
  }
  return {subscriber, attachment, registration, {Address::from_v6(octets.data()), 5060}, pcscf};
}

std::string write_register(const Sender& sender, std::string_view call_id) {
  const Subscriber& subscriber = sender.subscriber;
  const std::string domain = home_domain(subscriber);
  const std::string serial = fmt::format("{:010}", subscriber.serial);
  const std::string imsi = plmn_digits(subscriber.home) + serial.substr(subscriber.home.mnc_digits == 3 ? 1 : 0);
  return open_request(sender, "REGISTER", "sip:" + domain, public_identity(subscriber), call_id) +
         fmt::format(
             "Authorization: Digest username=\"{0}@{1}\",realm=\"{1}\",uri=\"sip:{1}\",nonce=\"\",response=\"\"\r\n"
             "Expires: 600000\r\nSupported: path, gruu\r\n{2}{3}{4}",
             imsi, domain, allow_and_agent, access_headers(sender.attachment), empty_body);
}

std::string write_invite(const Sender& sender, const Call& call) {
  const std::string domain = home_domain(sender.subscriber);
  std::string uri{call.urn.view()};
  if (uri.empty()) {
    uri = tel_uri_of(call.number.view()).view();
    // RFC 3966 5.1.5: only a local number has a context.
    uri += call.number.view().starts_with('+') ? "" : ";phone-context=" + domain;
  }
  std::string text = open_request(sender, call.method, uri, "<" + uri + ">", call.call_id);
  text += fmt::format("Route: <sip:{};lr>", host_port(sender.pcscf));
  // An emergency registration gives no Service-Route to follow.
  if (sender.registration != Registered::none && sender.registration != Registered::emergency) {
    text += fmt::format(", <sip:orig@scscf.{};lr>", domain);
  }
  text += "\r\n";
  if (sender.registration != Registered::none) {
    text += fmt::format("P-Preferred-Identity: {}\r\n", public_identity(sender.subscriber));
  }
  return text + fmt::format(
                    "Accept: application/sdp, application/3gpp-ims+xml\r\n"
                    "Accept-Contact: *;+g.3gpp.icsi-ref=\"{}\"\r\n"
                    "P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mmtel\r\n"
                    "P-Early-Media: supported\r\n"
                    "Supported: 100rel, precondition, timer, replaces, histinfo\r\n"
                    "Session-Expires: 1800\r\n{}{}{}",
                    voice_service, allow_and_agent, access_headers(sender.attachment),
                    offer_and_location(sender, call));
}

std::string write_ack(std::string_view invite, std::string_view response) {
  using enum sip::Header;
  sip::Message request;
  sip::Message answer;
  if (request.read(invite) || answer.read(response)) {
    return "";
  }
  return fmt::format("ACK {} SIP/2.0\r\n{}{}CSeq: {} ACK\r\nMax-Forwards: 70\r\n{}", request.start().uri,
                     copy_headers(request, {via, route, from, call_id}), copy_headers(answer, {to}),
                     sip::split_cseq(request.value(cseq)).number, empty_body);
}

std::string write_response(std::string_view request, std::string_view status, std::string_view headers) {
  using enum sip::Header;
  sip::Message message;
  if (message.read(request)) {
    return "";
  }
  return fmt::format("SIP/2.0 {}\r\n{}To: {}{}\r\n{}{}", status, copy_headers(message, {via, from, call_id, cseq}),
                     message.value(to), to_tag(message).empty() ? ";tag=core" : "", headers, empty_body);
}

std::string write_registered(std::string_view request, std::string_view path_uri) {
  sip::Message message;
  if (message.read(request)) {
    return "";
  }
  return write_response(request, "200 OK",
                        fmt::format("Contact: {};expires=3600\r\nPath: <{}>\r\nP-Associated-URI: {}\r\n",
                                    message.value(sip::Header::contact), path_uri, message.value(sip::Header::to)));
}

}  // namespace sosgate::handset
