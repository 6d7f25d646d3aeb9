// The sosgate classifier as a library: load a policy, and get the verdict on a SIP message.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

#pragma GCC visibility push(default)

namespace sosgate {

// what() has one line for each fault, as FILE:LINE: cause.
class PolicyError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The words are those of `sosgate classify --json`. Where that has null or no field, a string here is empty.
struct Decision {
  enum class Action { pass, mark, reject, forbid };

  bool emergency = false;
  Action action = Action::pass;
  // What to send: the marked request, the 380 for the sender, or the input unchanged.
  std::string message;
  // Why the message could not be read or edited. Its action is then pass.
  std::string error;

  std::string method;
  std::string call_id;
  std::string detected_by;
  std::string number;
  std::string urn;
  std::string roaming;
  std::string country;
  std::string plmn;
  std::string access;
  std::string registration;
  std::string rule;
};

// A compiled policy. It never changes, a copy is cheap, and any number of threads may use one.
class Classifier {
 public:
  // Marks sos URNs, 112, 911 and the built-in emergency numbers of each caller's country.
  Classifier();

  // Both throw PolicyError. Only a file can include others; `name` stands for the text in messages.
  static Classifier from_file(const std::string& path);
  static Classifier from_text(std::string_view toml, const std::string& name = "policy");

  // Takes one whole message, and any bytes. It knows no registrations and no earlier messages.
  Decision classify(std::string_view message) const;

 private:
  struct Compiled;
  explicit Classifier(std::shared_ptr<const Compiled> compiled);

  std::shared_ptr<const Compiled> compiled_;
};

}  // namespace sosgate

#pragma GCC visibility pop
