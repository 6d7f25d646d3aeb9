// The half of Traffic that starts sessions and writes their messages.
#include <algorithm>

#include "bench/traffic/traffic.h"
#include "classifier/base/prefetch.h"

namespace sosgate::bench {

Traffic::Traffic(const Population& population, const Options& options)
    : population_(population),
      options_(options),
      owners_(options.shares),
      random_(hash_words(population.mix().seed, options.share)),
      connections_(population.mix().connections),
      slots_(population.mix().subscribers),
      next_to_connect_(options.is_in_memory ? 0 : connections_.size()) {
  // Half of the phones stay free, so that a free one is soon found.
  const size_t phones = population.mix().tcp > 0 ? connections_.size() : slots_.size();
  sessions_.resize(std::min(options.sessions, phones / options.shares / 2));
  skip_others_connections();
  while (!options.starts_on_demand && Traffic::start_session()) {
  }
}

void Traffic::skip_others_connections() {
  while (is_connecting() && !is_ours(next_to_connect_)) {
    ++next_to_connect_;
  }
}

bool Traffic::start_session() {
  if (started_ == sessions_.size()) {
    return false;
  }
  Session& session = sessions_[started_++];
  session.has_rested = options_.starts_on_demand;
  next_round_.push_back(&session);
  return true;
}

const Message* Traffic::next(Time now) {
  while (!this_round_.empty()) {
    Session& session = *this_round_.back();
    this_round_.pop_back();
    prefetch_coming_sessions();
    if (is_finished(session)) {
      begin(session);
    }
    if (session.rounds_to_rest != 0) {
      --session.rounds_to_rest;
      next_round_.push_back(&session);
      continue;
    }
    session.sent_at = now;
    write(session);
    return &session.message;
  }
  this_round_.swap(next_round_);
  std::ranges::shuffle(this_round_, random_);
  return nullptr;
}

const Message* Traffic::next_written() {
  if (answers_.empty()) {
    return nullptr;
  }
  answer_ = std::move(answers_.back());
  answers_.pop_back();
  return &answer_;
}

// On a wire the generator's own speed limits what can be measured, and most of its time goes to cache misses.
void Traffic::prefetch_coming_sessions() const {
  if (this_round_.size() >= 2) {
    prefetch_object(*this_round_.end()[-2]);
    const Session& coming = *this_round_.back();
    for (const std::string_view bytes : {std::string_view{coming.text},
                                         coming.message.frames.all(),
                                         {coming.dialogue.invite_echo},
                                         {coming.dialogue.request_echo},
                                         {coming.dialogue.dialog_lines}}) {
      prefetch(before(bytes, 512));
    }
  }
}

bool Traffic::is_finished(const Session& session) {
  const Dialogue& dialogue = session.dialogue;
  return !session.has_phone ||
         (dialogue.is_over() && !session.owes_ack &&
          (dialogue.transport == Transport::udp || connection_of(dialogue.phone).state == Connection::State::open));
}

void Traffic::release(Session& session) {
  if (std::exchange(session.has_phone, false)) {
    slot_of(session.dialogue.phone) = 0;
  }
  session.owes_ack.reset();
}

void Traffic::begin(Session& session) {
  release(session);
  const bool only_connects = is_connecting();
  const bool is_tcp = only_connects || falls_within(population_.mix().tcp, random_());
  size_t index = only_connects ? next_to_connect_++ : 0;
  if (!only_connects) {
    do {
      index = random_() % (is_tcp ? connections_.size() : slots_.size());
    } while (slots_[index] != 0 || !is_ours(index));
  }
  skip_others_connections();
  slots_[index] = static_cast<uint16_t>(&session - sessions_.data() + 1);
  session.has_phone = true;

  const auto phone = static_cast<uint32_t>(index);
  Dialogue& dialogue = session.dialogue;
  if (only_connects) {
    dialogue = {{.phone = phone, .transport = Transport::tcp}};
    return;
  }
  dialogue.begin(population_, phone, is_tcp ? Transport::tcp : Transport::udp, random_());
  // Sessions that all began together would all say the same line in each round.
  constexpr uint64_t longest_script = 16;
  session.rounds_to_rest = std::exchange(session.has_rested, true) ? 0 : random_() % longest_script;
}

Route Traffic::route_of(const Session& session, Side from) {
  constexpr uint16_t media_port = 50010;
  const Dialogue& dialogue = session.dialogue;
  const Address address = population_.address_of(dialogue.phone);
  Endpoint pcscf = Population::pcscf_for(address);
  Endpoint phone{address, dialogue.transport == Transport::tcp ? connection_of(dialogue.phone).port : pcscf.port};
  if (!dialogue.is_over() && dialogue.lines.front().say == Say::not_sip) {
    phone.port = pcscf.port = media_port;
  }
  const Mix& mix = population_.mix();
  const auto id = static_cast<uint32_t>(score_.messages);
  if (mix.is_proxied && from == Side::core) {
    return {from, Population::next_hop_for(address), pcscf, mix.mtu, id};
  }
  return from == Side::access ? Route{from, phone, pcscf, mix.mtu, id} : Route{from, pcscf, phone, mix.mtu, id};
}

void Traffic::write(Session& session) {
  Dialogue& dialogue = session.dialogue;
  Connection* connection = dialogue.transport == Transport::tcp ? &connection_of(dialogue.phone) : nullptr;
  Side& from = session.message.from;
  Fate fate = Fate::unchanged;
  session.text.clear();
  if (connection != nullptr && connection->state != Connection::State::open) {
    from = connection->state == Connection::State::closed ? Side::access : Side::core;
  } else if (session.owes_ack) {
    from = *session.owes_ack;
    session.owes_ack.reset();
  } else {
    from = dialogue.speaker();
    fate = dialogue.fate();
    dialogue.write(session.text);
    score_.sip_messages += dialogue.lines.front().say != Say::not_sip ? 1 : 0;
    score_.emergency_calls += dialogue.opens_emergency_call() ? 1 : 0;
  }

  if (connection != nullptr) {
    connection->is_edited = connection->is_edited || fate != Fate::unchanged;
    write_segment(session, route_of(session, from));
  } else {
    session.message.frames.write_udp(route_of(session, from), session.text);
  }
  ++score_.messages;
  score_.frames += session.message.frames.size();
  score_.bytes += session.message.frames.all().size();

  const bool is_renumbered = connection != nullptr && connection->is_edited;
  session.must_be_identical = fate == Fate::unchanged && !is_renumbered && !population_.mix().is_proxied;
  session.frames_arrived = 0;
  session.stream.clear();
  // On an edited connection the device may keep, merge or add acknowledgements, so none is waited for.
  if (fate == Fate::absorbed || (is_renumbered && session.text.empty())) {
    dialogue.lines = dialogue.lines.subspan(fate == Fate::absorbed ? 1 : 0);
    next_round_.push_back(&session);
  } else {
    session.is_waiting = true;
    ++waiting_;
  }
}

void Traffic::answer_probe(const Session& session, Side from) {
  const Connection::End& end = connection_of(session.dialogue.phone).end(from);
  Message& answer = answers_.emplace_back(Message{.from = from});
  answer.frames.write_tcp(route_of(session, from), {end.sent, end.received, tcp::flag::ack}, "");
  ++score_.frames;
  score_.bytes += answer.frames.all().size();
}

void Traffic::write_segment(Session& session, Route route) {
  using State = Connection::State;
  Connection& connection = connection_of(session.dialogue.phone);
  Connection::End& end = connection.end(route.from);
  const bool is_syn = connection.state != State::open;
  if (is_syn) {
    end.sent = {static_cast<uint32_t>(random_())};
  }
  const uint8_t flags = (is_syn ? tcp::flag::syn : 0) | (connection.state != State::closed ? tcp::flag::ack : 0);
  session.message.frames.write_tcp(route, {end.sent, end.received, flags}, session.text);
  end.sent = end.sent + (is_syn ? 1 : session.text.size());
}

}  // namespace sosgate::bench
