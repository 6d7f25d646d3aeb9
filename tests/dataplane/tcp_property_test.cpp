// However a connection's segments are cut, lost, repeated and reordered, each end gets exactly the edited stream.
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <set>

#include "tests/dataplane/tcp_link.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

// A phone that sends requests and acknowledges 380s, and a core that answers every request.
class Conversation {
 public:
  explicit Conversation(TcpLink& link) : link_(link) {}

  void send_any(std::mt19937& random, const std::string& id) {
    switch (random() % 8) {
      case 0:
      case 1:
        link_.phone.write(invite_to_reject(id));
        rejected_.insert(id);
        break;
      case 2:
      case 3:
        send(invite_to_mark(id), as_marked(invite_to_mark(id)));
        break;
      case 4:  // It is a candidate, and no emergency at home.
        send(Sip::request("tel:17").call(id).text());
        break;
      case 5:
        send("\r\n\r\n" +
             Sip::request("sip:friend@example.org", "MESSAGE").call(id).body(invite_to_mark("in-a-body")).text());
        break;
      default:
        send(ordinary_invite(id));
    }
  }

  // True when nothing more is expected.
  bool converse() {
    for (const std::string& request : take_messages(link_.core.received(), core_at_)) {
      const std::string id = header_values(request, "Call-ID").at(0);
      const std::string response =
          Sip::request("tel:1").call(id).response(183).body(std::string(id.size() * 97 % 900, 'b')).text();
      link_.core.write(response);
      const bool is_marked = request.starts_with("INVITE urn:");
      for_phone_.push_back(is_marked ? replaced(response, "\r\n\r\n", "\r\nP-Asserted-Identity: <tel:112>\r\n\r\n")
                                     : response);
    }
    for (const std::string& response : take_messages(link_.phone.received(), phone_at_)) {
      if (response.starts_with("SIP/2.0 380 ")) {
        RC_ASSERT(rejected_.erase(header_values(response, "Call-ID").at(0)) == size_t{1});
        link_.phone.write(ack_for(response));
      } else {
        RC_ASSERT(response == for_phone_.at(answered_++));
      }
    }
    return rejected_.empty() && link_.core.received().size() >= for_core.size() && answered_ == for_phone_.size();
  }

  std::string for_core;

 private:
  void send(const std::string& request) { send(request, request); }
  void send(const std::string& request, const std::string& forwarded) {
    link_.phone.write(request);
    for_core += forwarded;
  }

  TcpLink& link_;
  std::set<std::string> rejected_;
  std::vector<std::string> for_phone_;
  size_t answered_ = 0;
  size_t core_at_ = 0;
  size_t phone_at_ = 0;
};

void converse_at_random(Rig& rig, uint32_t seed, uint16_t port) {
  std::mt19937 random{seed};
  const TcpOptions negotiated{.scale = random() % 2 == 0, .timestamps = random() % 2 == 0, .sack = random() % 2 == 0};
  const TcpOptions phone = random_options(random, negotiated);
  TcpLink link{rig, Path::uplink(random() % 2 == 0, 7, port), phone, random_options(random, negotiated), seed};
  link.faults = {one_of(random, {0U, 3U, 8U}), one_of(random, {0U, 10U}), one_of(random, {0U, 20U})};

  Conversation conversation{link};
  for (int count = 0; count < 12; ++count) {
    conversation.send_any(random, std::to_string(port) + "-" + std::to_string(count));
    if (random() % 3 == 0) {
      link.run_until([&] { return conversation.converse(); }, std::chrono::milliseconds{random() % 300});
    }
  }
  const bool finished = link.run_until([&] { return conversation.converse(); });
  RC_ASSERT(link.core.received() == conversation.for_core);
  RC_ASSERT(finished);
  link.phone.close();
  link.core.close();
  RC_ASSERT(link.run_until([&] { return link.phone.is_closed() && link.core.is_closed(); }));
  RC_ASSERT(link.core.received() == conversation.for_core);
  RC_ASSERT(link.settle());
}

TEST(TcpProperty, BothEndsGetTheEditedStreams) {
  Rig rig{Settings{}};
  uint16_t port = 10000;
  EXPECT_TRUE(rc::check([&] {
    converse_at_random(rig, *rc::gen::noShrink(rc::gen::resize(100, rc::gen::arbitrary<uint32_t>())), ++port);
  }));
  EXPECT_GT(rig.count(Counter::tcp_resends), 0);
  for (const CounterInfo& info : counter_table) {
    if (info.kind != CounterKind::activity && info.counter != Counter::fragment_timeout) {
      EXPECT_EQ(rig.count(info.counter), 0) << info.name;
    }
  }
  rig.check_balance();
}

// Garbage makes it a matter of chance which requests are marked. Every other byte must arrive, once and in its place.
TEST(TcpProperty, GarbageAmongRequestsChangesNoByteButByAMark) {
  Rig rig;
  uint16_t port = 10000;
  size_t marks = 0;
  EXPECT_TRUE(rc::check([&] {
    const uint32_t seed = *rc::gen::noShrink(rc::gen::resize(100, rc::gen::arbitrary<uint32_t>()));
    std::mt19937 random{seed};
    TcpLink link{rig, Path::uplink(random() % 2 == 0, 7, ++port), random_options(random, {}), {}, seed};
    link.faults = {one_of(random, {0U, 5U}), one_of(random, {0U, 10U}), one_of(random, {0U, 20U})};
    std::vector<std::string> pieces;
    for (int count = 0; count < 8; ++count) {
      const std::string request = invite_to_mark(std::to_string(port) + "-" + std::to_string(count));
      pieces.push_back(
          one_of<std::string>(random, {request, request, request, ordinary_invite("o"), "stray words", "<garbage/>\r\n",
                                       "INVITE ", "\r\n", "SIP/2.0 200 OK\r\nContent-Length: x\r\n\r\n"}));
      link.phone.write(pieces.back());
      link.run_for(std::chrono::milliseconds{one_of(random, {0, 0, 5, 1000, 5000})});
    }
    link.phone.close();
    RC_ASSERT(link.run_until([&] { return link.core.saw_fin(); }));

    std::string_view rest = link.core.received();
    for (const std::string& piece : pieces) {
      const bool is_marked = piece.starts_with("INVITE tel:110") && !rest.starts_with(piece);
      const std::string wanted = is_marked ? as_marked(piece) : piece;
      RC_ASSERT(before(rest, wanted.size()) == wanted);
      rest.remove_prefix(wanted.size());
      marks += is_marked ? 1 : 0;
    }
    RC_ASSERT(rest.empty());
    link.core.close();
    RC_ASSERT(link.run_until([&] { return link.phone.is_closed() && link.core.is_closed(); }) && link.settle());
  }));
  EXPECT_GT(marks, 50);
  rig.check_balance();
}

// The second part follows at once, or only after the first has been acknowledged.
TEST(TcpProperty, ARequestMayBeCutAtEveryByte) {
  Rig rig;
  rig.turn_off_progress_timer();
  const auto short_request = [](const std::string& uri, const std::string& id) {
    return Sip::request(uri)
        .call(id)
        .cell(uri == "tel:17" ? "20801" : "26201")
        .with("User-Agent", "")
        .with("Route", "")
        .with("Allow", "")
        .with("Contact", "")
        .body("v=0\r\n")
        .text();
  };
  TcpLink link{rig, Path::uplink()};
  size_t phone_at = 0;
  for (size_t cut = 1; cut < short_request("tel:110", "0000a").size(); ++cut) {
    const size_t before = link.core.received().size();
    const std::string id = std::to_string(1000 + cut);
    const std::string marked = short_request("tel:110", id + "a");
    const std::string ordinary = short_request("tel:555", id + "b");
    for (const std::string& request : {marked, ordinary, short_request("tel:17", id + "c")}) {
      link.phone.write(request.substr(0, cut));
      link.run_until([&] { return link.phone.is_all_acknowledged(); },
                     std::chrono::milliseconds{cut % 2 == 0 ? 1 : 100});
      link.phone.write(request.substr(std::min(cut, request.size())));
    }
    ASSERT_TRUE(link.settle()) << cut;
    ASSERT_EQ(link.core.received().substr(before), as_marked(marked) + ordinary) << cut;
    const auto responses = take_messages(link.phone.received(), phone_at);
    ASSERT_EQ(responses.size(), 1) << cut;
    ASSERT_EQ(first_line(responses[0]), "SIP/2.0 380 Alternative Service") << cut;
  }
  EXPECT_EQ(rig.count(Counter::tcp_hold_timeout), 0);
  rig.check_balance();
}

}  // namespace
}  // namespace sosgate::test
