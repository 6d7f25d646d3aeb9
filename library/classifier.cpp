#include "sosgate/classifier.h"

#include "classifier/decision/classify.h"
#include "library/files.h"

namespace sosgate {

struct Classifier::Compiled {
  explicit Compiled(const PolicyOrFaults& loaded) : policy(loaded.value_or(nullptr)) {
    if (!loaded) {
      throw PolicyError{text_of(loaded.error())};
    }
  }

  std::shared_ptr<const Policy> policy;
};

namespace {

Decision::Action public_action(Action action) {
  switch (action) {
    case Action::mark:
      return Decision::Action::mark;
    case Action::reject:
      return Decision::Action::reject;
    case Action::forbid:
      return Decision::Action::forbid;
    default:
      return Decision::Action::pass;
  }
}

}  // namespace

Classifier::Classifier() : Classifier(std::make_shared<Compiled>(default_policy())) {}
Classifier::Classifier(std::shared_ptr<const Compiled> compiled) : compiled_(std::move(compiled)) {}

Classifier Classifier::from_file(const std::string& path) {
  return Classifier{std::make_shared<Compiled>(load_policy_file(path))};
}

Classifier Classifier::from_text(std::string_view toml, const std::string& name) {
  return Classifier{std::make_shared<Compiled>(load_policy({name, std::string{toml}}))};
}

Decision Classifier::classify(std::string_view message) const {
  Classification result = sosgate::classify(message, *compiled_->policy);
  const Verdict& verdict = result.verdict;
  Decision decision;
  decision.emergency = verdict.emergency;
  decision.action = public_action(verdict.action);
  decision.message = std::move(result.message);
  decision.error = result.error ? name(*result.error) : "";
  decision.method = result.method;
  decision.call_id = result.call_id;
  if (verdict.is_found()) {
    decision.detected_by = name(verdict.detected_by);
    decision.number = verdict.number.view();
    decision.urn = verdict.reported_urn().view();
    decision.roaming = name(verdict.roaming);
    decision.country = verdict.location.country.code();
    decision.plmn = verdict.location.plmn ? verdict.location.plmn.text() : "";
    decision.access = name(verdict.location.access);
    decision.registration = name(verdict.registration);
    decision.rule = verdict.rule.view();
  }
  return decision;
}

}  // namespace sosgate
