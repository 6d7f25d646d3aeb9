#include "control/survey/ladder.h"

#include "control/report/event_format.h"
#include "control/survey/masking.h"

namespace sosgate::survey {
namespace {

class Ladder {
 public:
  Ladder(const LoggedCall& call, const WireProfile& wire, Identities identities)
      : call_(call), identities_(identities) {
    // A host uses several ports in one call, so they share a column unless it talks to itself.
    const bool by_port = std::ranges::any_of(call.messages, [&](const LoggedMessage& each) {
      return call.endpoints[each.from].address == call.endpoints[each.to].address;
    });
    for (size_t index = 0; index < call.endpoints.size(); ++index) {
      const Endpoint& endpoint = call.endpoints[index];
      const auto twin = std::ranges::find(call.endpoints, endpoint.address, &Endpoint::address);
      const size_t first = by_port ? index : static_cast<size_t>(twin - call.endpoints.begin());
      if (first != index) {
        column_of_.push_back(column_of_[first]);
        continue;
      }
      if (index == call.messages[call.verdict_at].to) {
        sosgate_column_ = headings_.size();
        headings_.emplace_back("sosgate");
      }
      column_of_.push_back(headings_.size());
      const bool is_shown = identities == Identities::shown || wire.is_server(endpoint.address);
      headings_.push_back(is_shown ? format_endpoint(endpoint) : "phone");
    }
    if (sosgate_column_ == npos) {
      sosgate_column_ = headings_.size();
      headings_.emplace_back("sosgate");
    }
  }

  Markup draw() {
    for (size_t index = 0; index < call_.messages.size(); ++index) {
      draw_message(call_.messages[index], index == 0);
      if (index == call_.verdict_at) {
        draw_action(call_.messages[index]);
      }
    }
    Markup columns;
    for (size_t column = 0; column < headings_.size(); ++column) {
      columns.add(
          R"(<text class="middle host{3}" x="{0}" y="14">{1}</text><path class="lifeline{3}" d="M{0} 22V{2}"/>)",
          x_of(column), headings_[column], y_ + 10, column == sosgate_column_ ? " ours" : "");
    }
    return Markup{}.add(R"(<svg class="ladder" width="{}" height="{}" role="img" aria-label="Call flow">{}{}</svg>)",
                        x_of(headings_.size()) - pitch / 3, y_ + 14, columns, rows_);
  }

 private:
  static constexpr size_t pitch = 290;
  static constexpr size_t row_height = 27;

  static size_t x_of(size_t column) { return 130 + column * pitch; }

  void draw_arrow(size_t from, size_t to, std::string_view label, std::string_view kind) {
    y_ += row_height;
    const size_t middle = from < to ? x_of(from) + pitch / 2 : x_of(from) - std::min(from - to, size_t{1}) * pitch / 2;
    rows_.add(R"(<g class="{0}"><path d="M{1} {2}H{3}"/><path class="head" d="M{3} {2}l{4} -4v8z"/>)"
              R"(<text class="middle" x="{5}" y="{6}">{7}</text></g>)",
              kind, x_of(from), y_, x_of(to), from < to ? -9 : 9, middle, y_ - 6, label);
  }

  std::string label_of(const LoggedMessage& message, bool is_first) const {
    std::string text{message.text.view()};
    if (message.status != 0) {
      text = fmt::format("{} {}", message.status, identities_ == Identities::shown ? text : masked_reason_phrase(text));
    }
    return fmt::format("{}{}{}", text, is_first ? " " + describe_dialled(call_) : "", message.has_sdp ? " (SDP)" : "");
  }

  void draw_message(const LoggedMessage& message, bool is_first) {
    draw_arrow(column_of_[message.from], column_of_[message.to], label_of(message, is_first),
               message.status == 0    ? "request"
               : message.status < 400 ? "response"
                                      : "failure");
    rows_.add(R"(<text class="end faint" x="70" y="{}">+{:.3f}</text>)", y_ + 4,
              seconds_in(message.time - call_.started));
  }

  void draw_action(const LoggedMessage& judged) {
    const Action action = call_.verdict ? call_.verdict->action : Action::pass;
    const ServiceUrn sent = call_.verdict ? call_.verdict->reported_urn() : ServiceUrn{};
    const std::string_view urn = sent.view();
    const std::string_view unmarked = call_.was_tried_as_dialled() ? "tried as dialled" : "unchanged";
    if (action == Action::reject) {
      draw_arrow(sosgate_column_, column_of_[judged.from], fmt::format("380 {}", urn), "action");
    } else {
      draw_arrow(sosgate_column_, column_of_[judged.to],
                 action == Action::mark ? fmt::format("marked: {}", urn) : std::string{unmarked}, "action");
    }
  }

  const LoggedCall& call_;
  Identities identities_;
  std::vector<std::string> headings_;
  std::vector<size_t> column_of_;  // For each of the call's endpoints.
  size_t sosgate_column_ = npos;
  Markup rows_;
  size_t y_ = 22;
};

}  // namespace

Markup ladder_of(const LoggedCall& call, const WireProfile& wire, Identities identities) {
  return Ladder{call, wire, identities}.draw();
}

}  // namespace sosgate::survey
