// Reading, deciding and writing run on a worker, so they must not allocate.
#include <gtest/gtest.h>

#include <atomic>

#include "classifier/decision/answers.h"
#include "classifier/decision/decide.h"
#include "classifier/decision/edits.h"
#include "classifier/decision/routing.h"
#include "classifier/sip/framer.h"
#include "tests/support/sip.h"

namespace {
std::atomic<size_t> mallocs_so_far;
}

// AddressSanitizer brings its own malloc, and calls this hook. Without it, glibc lets a program wrap malloc.
#ifdef __has_feature
#if __has_feature(address_sanitizer)
#define SOSGATE_ADDRESS_SANITIZER
#endif
#endif
#if defined(SOSGATE_ADDRESS_SANITIZER) || defined(__SANITIZE_ADDRESS__)
extern "C" void __sanitizer_malloc_hook(const volatile void* /*block*/, size_t /*size*/) { ++mallocs_so_far; }
#else
extern "C" void* __libc_malloc(size_t size);
extern "C" void* malloc(size_t size) noexcept {
  ++mallocs_so_far;
  return __libc_malloc(size);
}
#endif

namespace sosgate::test {
namespace {

// Takes a request through every step of the packet path, and returns how many writers gave a message.
int run_packet_path(std::string_view text, const Policy& policy) {
  sip::Framer framer;
  text = after(text, framer.find_message(text));
  framer.begin_message();
  text = before(text, framer.consume(text));
  sip::Message request;
  if (request.read(text) || sip::peek(text, request.start(), sip::Sought::call_id).value.empty() ||
      !could_be_emergency(request.start().uri, policy)) {
    return 0;
  }
  Verdict verdict = decide(request, caller_of(request), policy);
  const Endpoint source{Address::parse("2001:db8::1").value(), 7000};
  std::array<char, 4096> room{};
  const std::array written{write_380(request, {verdict.urn, policy.pcscf_uri, &source}, policy, room),
                           write_403(request, source, room),
                           write_register_refusal(request, source, policy, room),
                           write_marked(request, first_marking(request, verdict, policy), room),
                           write_prioritised(request, policy.mark.priority, room),
                           write_indicated(request, policy.mark.indicate_number, room)};
  return static_cast<int>(std::ranges::count_if(written, [](const auto& each) { return each.has_value(); }));
}

TEST(Allocation, NoneOnThePacketPath) {
  const size_t before_set_up = mallocs_so_far;
  const Policy& policy = example_policy();
  const std::pair<std::string, int> rows[] = {
      {Sip::request("urn:service:sos.fire").with("Resource-Priority", "esnet.4, wps.1").text(), 6},
      {Sip::request("tel:17").cell("20801").text(), 6},
      {Sip::request("tel:144").with("P-Access-Network-Info", "IEEE-802.11;country=AT").text(), 6},
      {Sip::request("tel:15").with("P-Preferred-Identity", "<sip:a@ims.france.example>").text(), 6},
      {Sip::request("tel:08919222").text(), 6},
      {Sip::request("sip:+49%20%D9%A1%D9%A1%D9%A0%E2%80%AC%23@a").text(), 6},
      {Sip::request("tel:0895550100").text(), 0},
      {Sip::request("tel:+49895550100").text(), 0},
  };
  // RE2 builds its automaton when a number first needs it. The ordinary numbers must not get that far.
  ASSERT_TRUE(could_be_emergency("tel:08919222", policy));
  ASSERT_FALSE(sip::kernels().name.empty());
  ASSERT_GT(mallocs_so_far, before_set_up) << "allocations are not being counted";

  for (const auto& [text, messages] : rows) {
    const size_t before_path = mallocs_so_far;
    const int written = run_packet_path(text, policy);
    const size_t made = mallocs_so_far - before_path;
    EXPECT_EQ(made, 0) << first_line(text);
    EXPECT_EQ(written, messages) << first_line(text);
  }
}

}  // namespace
}  // namespace sosgate::test
