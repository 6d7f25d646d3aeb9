#include "classifier/decision/edits.h"

#include <functional>
#include <utility>

#include "classifier/decision/output.h"
#include "classifier/sip/values.h"

namespace sosgate {
namespace {

using sip::Header;

// Copies a message from front to back, leaving out and putting in on the way.
class Rewriter {
 public:
  Rewriter(const sip::Message& message, std::span<char> room) : message_(message), text_(message.text()), out_(room) {}

  // Leaves out a stretch. What is written next takes its place.
  Output& cut(size_t begin, size_t end) {
    out_ << text_.substr(copied_, begin - copied_);
    copied_ = end;
    return out_;
  }

  // Adds a header after all others. Calls to cut() come first.
  void add_header(std::string_view opening, std::string_view value, std::string_view closing = "") {
    cut(message_.head_end(), message_.head_end());
    if (const auto written = out_.text(); written && !written->ends_with('\n')) {
      out_ << "\r\n";  // An LF alone would turn a last CR into the blank line.
    }
    out_ << opening << value << closing << line_end();
  }

  std::string_view line_end() const { return text_[message_.start().end - 2] == '\r' ? "\r\n" : "\n"; }

  std::optional<std::string_view> finish() { return cut(text_.size(), text_.size()).text(); }

 private:
  const sip::Message& message_;
  std::string_view text_;
  Output out_;
  size_t copied_ = 0;
};

bool is_esnet(std::string_view value) { return has_prefix(value, "esnet."); }

bool has_esnet(std::string_view values) {
  while (!values.empty()) {
    if (is_esnet(sip::take_item<','>(values))) {
      return true;
    }
  }
  return false;
}

// Writes the header again with the items that `keeps`, or leaves it out.
template <class Keeps>
void keep_items(Rewriter& rewriter, const sip::Field& field, std::string_view values, std::string_view opening,
                Keeps keeps) {
  Output& out = rewriter.cut(field.begin, field.end);
  bool kept_any = false;
  while (!values.empty()) {
    if (const std::string_view value = sip::take_item<','>(values); !value.empty() && keeps(value)) {
      out << (std::exchange(kept_any, true) ? ", " : opening) << value;
    }
  }
  if (kept_any) {
    out << rewriter.line_end();
  }
}

// `first` is the position of the field's first entry among all Routes. Returns that of the next field's.
size_t remove_routes(Rewriter& rewriter, const sip::Field& field, std::string_view values, size_t first,
                     RouteMask removed) {
  size_t end = first;
  bool is_touched = false;
  for (std::string_view rest = values; !rest.empty();) {
    is_touched |= !sip::take_item<','>(rest).empty() && removed.has(end++);
  }
  if (is_touched) {
    keep_items(rewriter, field, values, "Route: ", [&](std::string_view /*route*/) { return !removed.has(first++); });
  }
  return end;
}

// The two kinds of header may come in any order, and the Rewriter only goes forward.
void set_priority_and_routes(Rewriter& rewriter, const sip::Message& request, const Priority& priority,
                             RouteMask removed) {
  bool has_trusted_priority = false;
  size_t route = 0;
  for (const sip::Field& field : removed.empty() ? request.around(Header::resource_priority) : request.fields()) {
    if (field.header == Header::route) {
      route = remove_routes(rewriter, field, request.value(field), route, removed);
    } else if (field.header == Header::resource_priority && has_esnet(request.value(field))) {
      has_trusted_priority = priority.trust_priority;
      if (!has_trusted_priority) {  // Values of other namespaces stay (RFC 4412 3.1).
        keep_items(rewriter, field, request.value(field), "Resource-Priority: ", std::not_fn(is_esnet));
      }
    }
  }
  if (!has_trusted_priority && !priority.resource_priority.empty()) {
    rewriter.add_header("Resource-Priority: ", priority.resource_priority.view());
  }
}

}  // namespace

std::optional<std::string_view> write_marked(const sip::Message& request, const Marking& marking,
                                             std::span<char> room) {
  Rewriter rewriter{request, room};
  if (!marking.request_uri.empty()) {
    const std::string_view uri = request.start().uri;
    const auto uri_begin = static_cast<size_t>(uri.data() - request.text().data());
    rewriter.cut(uri_begin, uri_begin + uri.size()) << marking.request_uri.view();
  }
  set_priority_and_routes(rewriter, request, marking.priority, marking.removed_routes);
  if (marking.adds_ecscf) {
    rewriter.add_header("Route: <", marking.ecscf_uri.view(), ">");
  }
  return rewriter.finish();
}

std::optional<std::string_view> write_prioritised(const sip::Message& request, const Priority& priority,
                                                  std::span<char> room) {
  Rewriter rewriter{request, room};
  set_priority_and_routes(rewriter, request, priority, {});
  return rewriter.finish();
}

std::optional<std::string_view> write_indicated(const sip::Message& response, const DialString& number,
                                                std::span<char> room) {
  Rewriter rewriter{response, room};
  for (const sip::Field& field : response.around(Header::asserted_identity)) {
    if (field.header == Header::asserted_identity) {
      rewriter.cut(field.begin, field.end);
    }
  }
  rewriter.add_header("P-Asserted-Identity: <tel:", number.view(), ">");
  return rewriter.finish();
}

}  // namespace sosgate
