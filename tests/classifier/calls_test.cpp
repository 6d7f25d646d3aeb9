// The table of calls.
#include "classifier/tables/calls.h"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "classifier/prefilter/watchlist.h"

namespace sosgate::test {
namespace {

constexpr uint32_t call_time = 1'800'000'000;

bool insert(Calls& calls, const Call& call) {
  const Calls::Insertion done = calls.insert_or_update(call, call_time, [](Call& /*known*/) {});
  return done.is_inserted && !done.evicted;
}

// Half are empty or full.
template <size_t Capacity>
void fill_text(FixedString<Capacity>& text) {
  const auto sizes = rc::gen::oneOf(rc::gen::element<size_t>(0, Capacity), rc::gen::inRange<size_t>(0, Capacity));
  text.assign(*rc::gen::container<std::string>(*rc::gen::resize(100, sizes), rc::gen::arbitrary<char>()));
}

Verdict any_verdict() {
  Verdict verdict{.emergency = true, .action = Action::mark, .entry = *rc::gen::arbitrary<uint32_t>()};
  verdict.number.read(std::string(*rc::gen::inRange(1, 32), '7'));
  verdict.urn.read("urn:service:sos." + std::string(*rc::gen::inRange(1, 112), 'a'));
  fill_text(verdict.rule);
  return verdict;
}

bool is_same_verdict(const Verdict& one, const Verdict& other) {
  return one.action == other.action && one.entry == other.entry && one.number == other.number &&
         one.rule == other.rule && one.urn == other.urn;
}

RC_GTEST_PROP(CallTable, KeepsTextsOfAnyLengthBesideOtherCalls, ()) {
  Watchlist watchlist;
  Calls calls{8, Paging::on_demand, watchlist};
  std::vector<Call> all(8);
  for (uint32_t index = 0; index < all.size(); ++index) {
    Call& call = all[index] = {
        .key = {hash_words(index, 1)}, .expires = call_time + 33, .cseq = index, .record = {.verdict = any_verdict()}};
    fill_text(call.record.call_id);
    fill_text(call.record.caller);
    fill_text(call.marking.ecscf_uri);
    fill_text(call.path);
    RC_ASSERT(insert(calls, call));
  }
  fill_text(all[3].record.verdict.rule);
  calls.update(all[3].key, [&](Call& stored) { stored.record.verdict = all[3].record.verdict; });
  for (const Call& call : all) {
    const Call found = calls.find(call.key).value;
    RC_ASSERT(found.key == call.key && found.cseq == call.cseq &&
              is_same_verdict(found.record.verdict, call.record.verdict));
    RC_ASSERT(found.record.call_id == call.record.call_id && found.record.caller == call.record.caller);
    RC_ASSERT(found.marking.ecscf_uri == call.marking.ecscf_uri && found.path == call.path);
  }
}

TEST(CallTable, FindsTheExpiredCallsInAnyRangeOfSlots) {
  Watchlist watchlist;
  Calls calls{40, Paging::on_demand, watchlist};
  for (uint32_t index = 0; index < 20; ++index) {
    const Call call{.key = {hash_words(index, 1)},
                    .expires = call_time + 33 + index % 2,
                    .record = {.verdict = {.emergency = true}}};
    ASSERT_TRUE(insert(calls, call));
  }
  const auto count_expired = [&](size_t from, size_t end, uint32_t seconds) {
    size_t count = 0;
    EXPECT_EQ(calls.update_expired(from, end, call_time + seconds, SIZE_MAX, [&](Call& /*call*/) { ++count; }), end);
    return count;
  };
  for (size_t cut = 0; cut <= calls.slots(); ++cut) {
    EXPECT_EQ(count_expired(0, cut, 32) + count_expired(cut, calls.slots(), 32), 0) << cut;
    EXPECT_EQ(count_expired(0, cut, 33) + count_expired(cut, calls.slots(), 33), 10) << cut;
  }
}

}  // namespace
}  // namespace sosgate::test
