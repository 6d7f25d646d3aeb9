// How long it takes to find a request's registration in a full table, and how much memory that table takes.
#include <malloc.h>

#include "bench/pairs/pairs.h"
#include "classifier/sessions/registration_choice.h"

namespace sosgate::bench {
namespace {

struct Question {
  Sender claimant;
  std::string path;  // Empty if the phone has no registration.
};

// Random phones from `first` on. Nothing is prefetched, which a worker would do.
double look_up_ns(const Population& population, const Registrations& table, Time now, uint32_t first,
                  std::mt19937_64& random) {
  constexpr size_t count = 4096;
  std::vector<Question> questions;
  for (size_t each = 0; each < count; ++each) {
    const auto phone = static_cast<uint32_t>(first + random() % population.mix().subscribers);
    const Registration like = population.registration(phone, now);
    questions.push_back(
        {{{like.address, like.sent_by}, like.users[0]}, std::string{first == 0 ? like.path.view() : ""}});
  }
  const Profiled profiled;
  const auto began = Stopwatch::now();
  for (const Question& question : questions) {
    const auto match = find_registration(table, question.claimant, now);
    if ((match.is_found() ? match.value.registration.path.view() : "") != question.path) {
      throw std::runtime_error("a look-up found the wrong registration");
    }
  }
  return nanoseconds_each(Stopwatch::now() - began, count);
}

}  // namespace

void registration_look_up(benchmark::State& state, uint32_t subscribers) {
  const Time now = std::chrono::system_clock::now();
  const Population population{{.subscribers = subscribers}};
  Watchlist watchlist;
  const size_t resident_before = resident_bytes("RssAnon");
  Registrations table{subscribers, Paging::upfront, watchlist};
  population.register_all(table, now);
  malloc_trim(0);  // What filling it took is free again.
  const size_t resident = resident_bytes("RssAnon") - resident_before;

  std::mt19937_64 random{subscribers};
  Medians medians;
  while (state.KeepRunning()) {
    const double found = look_up_ns(population, table, now, 0, random);
    state.SetIterationTime(found / 1e9);
    medians.add("found_ns", found);
    medians.add("absent_ns", look_up_ns(population, table, now, subscribers, random));
  }
  medians.report(state);
  state.counters.insert({{"subscribers", subscribers}, {"table_bytes", resident}});
}

}  // namespace sosgate::bench
