// Builds SIP messages and policies for tests.
#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "classifier/policy/policy.h"

namespace sosgate::test {

// A fluent builder. A request starts as a handset's: about 2 kB, at home on LTE, with the cell id in its last header.
class Sip {
 public:
  static Sip request(const std::string& uri, const std::string& method = "INVITE");
  // With the Via, From, To, Call-ID and CSeq of this request, and a To tag.
  Sip response(int status) const;

  // Replaces a header or adds it. An empty value removes it.
  Sip& with(const std::string& name, const std::string& value);
  Sip& body(const std::string& text);
  Sip& cell(const std::string& mcc_and_mnc);
  // Sets the Call-ID and the branch.
  Sip& call(const std::string& id);

  std::string text() const;

 private:
  std::string start_;
  std::vector<std::pair<std::string, std::string>> headers_;
  std::string body_;
};

// The values of a header with this exact name, found without the product's reader.
std::vector<std::string> header_values(const std::string& message, const std::string& name);
std::string first_line(const std::string& message);
std::string body_of(const std::string& message);

// The text of examples/policy.toml: a German operator, 262-01.
std::string example_policy_text();
// Throws if it has faults.
std::shared_ptr<const Policy> policy_from(const std::string& toml);
const Policy& example_policy();

// The folder that SOSGATE_CORPUS names; empty if it is unset.
std::string corpus_folder();

std::string replaced(std::string text, const std::string& old_part, const std::string& new_part);

}  // namespace sosgate::test
