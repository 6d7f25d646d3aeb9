#include "classifier/decision/own_requests.h"

#include "classifier/base/hash.h"
#include "classifier/base/ranges.h"
#include "classifier/decision/output.h"
#include "classifier/sip/uri.h"

namespace sosgate {
namespace {

using sip::Header;

// A request in the dialog has the INVITE's branch, then this, then a hash of its CSeq and the dialog.
constexpr std::string_view branch_infix = ".sos-";

void write_each(Output& out, const sip::Message& message, Header header, std::string_view opening) {
  for (sip::Items items{message, header}; const auto item = items.next();) {
    write_unfolded(out << opening, *item);
    out << "\r\n";
  }
}

size_t count_items(const sip::Message& message, Header header) {
  size_t count = 0;
  for (sip::Items items{message, header}; items.next();) {
    ++count;
  }
  return count;
}

std::optional<std::string_view> finish_request(Output& out, std::string_view method, const sip::Identifiers& invite,
                                               std::string_view to, uint32_t cseq) {
  write_unfolded(out << "Max-Forwards: 70\r\nFrom: ", invite.from);
  write_unfolded(out << "\r\nTo: ", to);
  write_unfolded(out << "\r\nCall-ID: ", invite.call_id);
  (out << "\r\nCSeq: ").number(cseq) << " " << method << "\r\n";
  write_each(out, invite.message, Header::resource_priority, "Resource-Priority: ");
  return (out << no_body).text();
}

std::optional<std::string_view> write_in_transaction(std::string_view method, const sip::Identifiers& invite,
                                                     std::string_view to, std::span<char> room) {
  Output out{room};
  write_unfolded(out << method << " " << invite.message.start().uri << " SIP/2.0\r\nVia: ", invite.top.item);
  write_each(out << "\r\n", invite.message, Header::route, "Route: ");
  return finish_request(out, method, invite, to, invite.cseq.number);
}

// The route set is the Record-Route backwards (RFC 3261 12.1.2), less the entries of the proxies before us.
void write_route_set(Output& out, const sip::Message& invite, const sip::Message& response) {
  std::array<std::string_view, 32> routes;
  size_t count = 0;
  for (sip::Items items{response, Header::record_route}; const auto item = items.next();) {
    routes[std::min(count, routes.size() - 1)] = *item;
    count = std::min(count + 1, routes.size());
  }
  for (count -= std::min(count, count_items(invite, Header::record_route)); count != 0; --count) {
    write_unfolded(out << "Route: ", routes[count - 1]);
    out << "\r\n";
  }
}

std::optional<std::string_view> write_in_dialog(std::string_view method, uint32_t cseq, const sip::Identifiers& invite,
                                                const sip::Message& response, std::span<char> room) {
  const std::string_view contact =
      sip::split_name_address(sip::Items{response, Header::contact}.next().value_or("")).uri;
  const std::string_view to = response.value(Header::to);
  const std::string_view via = invite.top.item;
  const std::string_view branch = invite.top.branch;
  const size_t branch_end = branch.empty() ? via.size() : static_cast<size_t>(branch.end() - via.begin());
  Output out{room};
  out << method << " " << (sip::is_safe_request_uri(contact) ? contact : invite.message.start().uri);
  write_unfolded(out << " SIP/2.0\r\nVia: ", before(via, branch_end));
  (out << (branch.empty() ? ";branch=" : "") << branch_infix).number(hash_words(hash_text(to), cseq), 16);
  write_unfolded(out, after(via, branch_end));
  write_route_set(out << "\r\n", invite.message, response);
  return finish_request(out, method, invite, to, cseq);
}

}  // namespace

std::optional<std::string_view> write_excerpt(const sip::Message& request, std::span<char> room) {
  constexpr std::array kept{Header::via,  Header::from,  Header::to,           Header::call_id,
                            Header::cseq, Header::route, Header::record_route, Header::resource_priority};
  Output out{room};
  out << before(request.text(), request.start().end);
  for (const sip::Field& field : request.fields()) {
    if (is_among(field.header, kept)) {
      out << request.text().substr(field.begin, field.end - field.begin);
    }
  }
  return (out << "\r\n").text();
}

std::optional<std::string_view> write_cancel(const sip::Identifiers& invite, std::span<char> room) {
  return write_in_transaction("CANCEL", invite, invite.message.value(Header::to), room);
}

std::optional<std::string_view> write_ack(const sip::Identifiers& invite, const sip::Message& response,
                                          std::span<char> room) {
  return response.start().status >= 300 ? write_in_transaction("ACK", invite, response.value(Header::to), room)
                                        : write_in_dialog("ACK", invite.cseq.number, invite, response, room);
}

std::optional<std::string_view> write_bye(const sip::Identifiers& invite, const sip::Message& response,
                                          std::span<char> room) {
  return write_in_dialog("BYE", invite.cseq.number + 1, invite, response, room);
}

std::string_view branch_of_invite(std::string_view branch) { return before(branch, branch.rfind(branch_infix)); }

}  // namespace sosgate
