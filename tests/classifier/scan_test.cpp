// Each SIMD target against the plain kernels, on text that lies against pages that cannot be read.
#include "classifier/sip/scan.h"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>
#include <sys/mman.h>
#include <unistd.h>

#include "classifier/sip/message.h"
#include "tests/support/sip.h"

namespace sosgate::test {
namespace {

// Memory between two PROT_NONE pages, so that reading one byte too many ends the test.
class FencedMemory {
 public:
  FencedMemory() {
    if (base_ == MAP_FAILED || mprotect(room(), size_, PROT_READ | PROT_WRITE) != 0) {
      throw std::bad_alloc{};
    }
  }
  FencedMemory(const FencedMemory&) = delete;
  FencedMemory& operator=(const FencedMemory&) = delete;
  ~FencedMemory() { munmap(base_, 3 * size_); }

  std::string_view place(std::string_view text, bool at_end) {
    char* start = room() + (at_end ? size_ - text.size() : 0);
    return {start, text.copy(start, text.size())};
  }

 private:
  char* room() { return static_cast<char*>(base_) + size_; }

  size_t size_ = std::max<size_t>(65536, sysconf(_SC_PAGESIZE));
  void* base_ = mmap(nullptr, 3 * size_, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
};

// Every position that a set of kernels yields for this text.
std::vector<size_t> positions_by(const sip::Kernels& kernels, std::string_view text) {
  std::vector<size_t> found;
  for (size_t at = 0; (at = kernels.find_pair(text, at, 'c', 's')) != npos;) {
    found.push_back(at++);
  }
  for (const auto find_line : kernels.find_line) {
    for (sip::Line line{0}; line.begin != npos; found.insert(found.end(), {line.begin, line.end})) {
      line = find_line(text, line.begin);
    }
  }
  const std::string_view branch = kernels.find_branch(text);
  found.insert(found.end(), {branch.empty() ? 0 : static_cast<size_t>(branch.data() - text.data()), branch.size()});
  found.push_back(kernels.sum_words(before(text, text.size() / 64 * 64)));
  if (sip::Message message; !message.read(text, kernels)) {
    found.insert(found.end(), {message.head_end(), message.body().size()});
    for (const sip::Field& field : message.fields()) {
      found.insert(found.end(), {field.begin, field.value, field.end, static_cast<size_t>(field.header)});
    }
  }
  return found;
}

// The name of a target that differs from the plain kernels; empty if none does.
std::string dissenter_on(std::string_view text) {
  static FencedMemory memory;
  static const std::vector<sip::Kernels> targets = sip::available_kernels();
  const std::vector<size_t> wanted = positions_by(sip::plain_kernels(), text);
  for (const bool at_end : {true, false}) {
    for (const sip::Kernels& target : targets) {
      if (positions_by(target, memory.place(text, at_end)) != wanted) {
        return std::string{target.name};
      }
    }
  }
  return "";
}

TEST(Scan, ThePlainKernelsFindPairsAndWantedLines) {
  const sip::Kernels& plain = sip::plain_kernels();
  const std::string_view text = "l\nL\nCSeQ\nContent-L\nVia\nxyzw\n\r\n";
  const auto lines_for = [&](sip::Sought header) {
    std::vector<std::string_view> lines;
    for (sip::Line line{0}; (line = plain.find_line.at(static_cast<size_t>(header))(text, line.begin)).end != npos;) {
      lines.push_back(text.substr(line.begin, line.end - line.begin));
    }
    return lines;
  };
  EXPECT_EQ(plain.find_pair(text, 0, 'c', 's'), 4);
  // The compact name, the long one, one that is too near the end to tell, and the blank line.
  EXPECT_EQ(lines_for(sip::Sought::content_length),
            (std::vector<std::string_view>{"L\n", "Content-L\n", "xyzw\n", "\r\n"}));
  EXPECT_EQ(lines_for(sip::Sought::cseq), (std::vector<std::string_view>{"CSeQ\n", "\r\n"}));
  EXPECT_EQ(sip::available_kernels().back().name, "plain");
}

TEST(Scan, TargetsAgreeWithATokenAtEveryPlaceInABlock) {
  for (const char* token : {"\n", "\r\n\r\n", "\n\n", "\nCSeq: 1\n", "\nl", "\n\xe3", "\n:", "\r\nt: a\r\n b"}) {
    for (size_t lead = 0; lead <= 130; ++lead) {
      for (const size_t trail : {0, 1, 63, 64}) {
        const std::string text = "A b SIP/2.0\n" + std::string(lead, 'x') + token + std::string(trail, 'x');
        ASSERT_EQ(dissenter_on(text), "") << text;
      }
    }
  }
}

TEST(Scan, TargetsAgreeOnEveryNameAndOnEachNearMiss) {
  for (const auto& [lower, header] : sip::header_names) {
    for (size_t at = 0; at <= lower.size() + 1; ++at) {
      for (const int flipped : {0x20, 0x01, 0x80}) {
        std::string line = std::string{lower} + ": v\r\n";
        line[at] = static_cast<char>(line[at] ^ flipped);
        ASSERT_EQ(dissenter_on("A b SIP/2.0\n" + line + std::string(70, 'x')), "") << line;
        ASSERT_EQ(dissenter_on("A b SIP/2.0\n" + std::string(90, 'x') + "\n" + line), "") << line;
      }
    }
  }
}

TEST(Scan, TargetsAgreeOnABranchOfAnyLengthAtAnyPlace) {
  for (const char* parameter : {"", ";rport=5060"}) {
    for (size_t size = 0; size <= 70; ++size) {
      for (const auto& [host, branch] : {std::pair{size, size_t{20}}, {9, size}, {size, size}}) {
        const std::string via =
            "Via: SIP/2.0/UDP " + std::string(host, 'h') + parameter + ";branch=" + std::string(branch, 'b') + "\r\n";
        ASSERT_EQ(sip::kernels().find_branch(via + std::string(150, 'x')), std::string(branch, 'b'));
        for (const size_t whole : {155, 156, 230}) {
          ASSERT_EQ(dissenter_on(before(via + std::string(200, 'x'), whole)), "") << via;
        }
      }
    }
  }
}

TEST(Scan, TargetsAgreeOnAViaWithAnyCharacterAtAnyPlace) {
  const std::string via = "Via: SIP/2.0/TCP h;rport;branch=z9;i\r\nTo";
  for (size_t at = 0; at < via.size(); ++at) {
    for (const char c : std::string_view{" \t\r\n;,\"<!+\xe3"}) {
      std::string text = via + std::string(130, 'x');
      text[at] = c;
      ASSERT_EQ(dissenter_on(text), "") << text;
    }
  }
}

TEST(Scan, TargetsAgreeOnEveryPrefixOfARequest) {
  const std::string text = Sip::request("tel:112").with("User-Agent", "").body("v=0\r\nc=IN\r\n").text();
  for (size_t size = 0; size <= text.size(); ++size) {
    ASSERT_EQ(dissenter_on(before(text, size)), "") << size;
  }
}

TEST(Scan, TargetsAgreeOnTheDensestAndTheLongestText) {
  EXPECT_EQ(dissenter_on(std::string(500, '\n')), "");
  std::string text = "A b SIP/2.0\n";
  while (text.size() < sip::max_message_size - 5) {
    text += "x\n";
  }
  EXPECT_EQ(dissenter_on(text + "t: a\n"), "");
}

RC_GTEST_PROP(Scan, TargetsAgreeOnAnyText, ()) {
  const auto token = rc::gen::element<std::string>("\n", "\r\n", "\r", "\r\nVia: ", "\nt:", "\r\nCall-ID :", "\r\n ",
                                                   "\nL", std::string(29, 'x'), std::string(63, 'y'));
  const auto piece = rc::gen::weightedOneOf<std::string>({{9, token}, {1, rc::gen::arbitrary<std::string>()}});
  std::string text = "INVITE tel:112 SIP/2.0\r\nX";
  for (const std::string& each : *rc::gen::container<std::vector<std::string>>(piece)) {
    text += each;
  }
  RC_ASSERT(dissenter_on(before(text, sip::max_message_size)).empty());
}

}  // namespace
}  // namespace sosgate::test
