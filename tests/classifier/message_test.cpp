// The header index, and the look at one header without it.
#include "classifier/sip/message.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <string>

namespace sosgate::test {
namespace {

using sip::Header;

std::string under_request_line(std::string_view rest) { return "INVITE tel:112 SIP/2.0\r\n" + std::string{rest}; }

TEST(Index, KnowsEachHeaderInEverySpelling) {
  const std::pair<std::string, Header> rows[] = {
      {"Via", Header::via},
      {"v", Header::via},
      {"From", Header::from},
      {"f", Header::from},
      {"To", Header::to},
      {"t", Header::to},
      {"Call-ID", Header::call_id},
      {"i", Header::call_id},
      {"CSeq", Header::cseq},
      {"Contact", Header::contact},
      {"m", Header::contact},
      {"Route", Header::route},
      {"Path", Header::path},
      {"Expires", Header::expires},
      {"Content-Type", Header::content_type},
      {"c", Header::content_type},
      {"P-Access-Network-Info", Header::access_network_info},
      {"Cellular-Network-Info", Header::cellular_network_info},
      {"P-Asserted-Identity", Header::asserted_identity},
      {"P-Preferred-Identity", Header::preferred_identity},
      {"P-Associated-URI", Header::associated_uri},
      {"Resource-Priority", Header::resource_priority},
      {"Priority", Header::priority},
      {"Geolocation", Header::geolocation},
      {"Location", Header::geolocation},
  };
  for (const auto& [name, header] : rows) {
    std::string upper = name;
    std::string lower = name;
    std::ranges::transform(name, upper.begin(), to_upper);
    std::ranges::transform(name, lower.begin(), to_lower);
    for (const std::string& line : {name + ": x\r\n", upper + ":x\n", lower + " \t:\r\n\tx \r\n"}) {
      const std::string text = under_request_line(line + "\r\n");
      sip::Message message;
      ASSERT_FALSE(message.read(text));
      EXPECT_EQ(message.value(header), "x") << line;
    }
  }
}

TEST(Index, TakesOnlyRealHeadersOfTheHead) {
  const struct {
    const char *what, *rest, *to, *body;
  } rows[] = {
      {"a longer name", "Token: a\r\nTo-X: b\r\n\r\n", "", ""},
      {"another header's continuation", "Subject: a\r\n To: b\r\n\r\n", "", ""},
      {"a continuation after another header", "To: a\r\nSubject: b\r\n c\r\n\r\n", "a", ""},
      {"a header in the body", "\r\nTo: a\r\n", "", "To: a\r\n"},
      {"lines that are no headers", "junk\r\n: x\r\nTo\r\n\rx\r\nTo: a\r\n\r\nbody", "a", "body"},
      {"a folded value", "To: a\r\n b\r\n\tc\r\n\r\n", "a\r\n b\r\n\tc", ""},
      {"a line of blanks", "Via: v\r\n \r\nTo: a\r\n\r\n", "a", ""},
      {"two of a kind", "To: a\r\nt: b\r\n\r\n", "a", ""},
      {"LF line ends", "To: a\n\n\nbody", "a", "\nbody"},
      {"no blank line", "To: a\r\n", "a", ""},
      {"no line end", "To: a", "a", ""},
  };
  for (const auto& row : rows) {
    const std::string text = under_request_line(row.rest);
    sip::Message message;
    ASSERT_FALSE(message.read(text)) << row.what;
    EXPECT_EQ(message.value(Header::to), row.to) << row.what;
    EXPECT_EQ(message.body(), row.body) << row.what;
  }
}

TEST(Index, NamesTheLimitThatAMessageBreaks) {
  const auto with_lines = [](std::string_view line, size_t count) {
    std::string text = under_request_line("");
    for (size_t made = 0; made < count; ++made) {
      text += line;
    }
    return text;
  };
  std::string largest = under_request_line("Subject: ");
  largest.resize(sip::max_message_size - 7, 'x');
  largest += "\nTo: a\n";
  sip::Message message;
  ASSERT_FALSE(message.read(largest));
  EXPECT_EQ(message.value(Header::to), "a");
  EXPECT_EQ(message.read(largest + "\n"), sip::ReadError::too_large);
  EXPECT_FALSE(message.read(with_lines("v:a\n", 255)));
  EXPECT_EQ(message.around(Header::via).size(), 255);
  EXPECT_EQ(message.read(with_lines("v:a\n", 256)), sip::ReadError::too_many_headers);
  EXPECT_FALSE(message.read(with_lines("x:a\n", 10000)));
  EXPECT_FALSE(message.has(Header::via));
  EXPECT_EQ(message.read("INVITE tel:112 SIP/2."), sip::ReadError::not_sip);
}

std::string peeked(std::string_view text, sip::Sought header) {
  const sip::Peek peek = sip::peek(text, sip::read_start_line(text), header);
  if (peek.result == sip::Peek::Result::found) {
    return std::string{peek.value};
  }
  return peek.result == sip::Peek::Result::absent ? "(absent)" : "(cut off)";
}

TEST(Peek, IsCutOffUntilItHasTheFinalAnswer) {
  const struct {
    const char* rest;
    sip::Sought header;
    const char* answer;
  } rows[] = {
      {"Contact: a\r\nCall-Info: b\r\nCall-ID: abc\r\n\r\n", sip::Sought::call_id, "abc"},
      {"I :abc\n\n", sip::Sought::call_id, "abc"},
      {"CSeq: 1\r\n INVITE\r\nTo: a\r\n\r\n", sip::Sought::cseq, "1\r\n INVITE"},
      {"Path: a\r\npriority: psap-callback\r\n\r\n", sip::Sought::priority, "psap-callback"},
      {"Resource-Priority: a\r\n\r\nPriority: in-the-body\r\n\r\n", sip::Sought::priority, "(absent)"},
      {"\r\n", sip::Sought::cseq, "(absent)"},
  };
  const size_t start = under_request_line("").size();
  for (const auto& row : rows) {
    const std::string text = under_request_line(row.rest);
    EXPECT_EQ(peeked(text, row.header), row.answer);
    for (size_t size = start; size < text.size(); ++size) {
      const std::string early = peeked(before(text, size), row.header);
      EXPECT_TRUE(early == "(cut off)" || early == row.answer) << before(text, size) << " gave " << early;
    }
  }
}

}  // namespace
}  // namespace sosgate::test
