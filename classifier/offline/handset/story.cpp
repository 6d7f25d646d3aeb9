#include "classifier/offline/handset/story.h"

#include "classifier/decision/answers.h"
#include "classifier/decision/classify.h"
#include "classifier/decision/edits.h"

namespace sosgate::handset {
namespace {

// The classifier, knowing each sender's registration, with an obliging core behind it.
class ClassifiedNetwork {
 public:
  ClassifiedNetwork(const Profile& phone, const Policy& policy)
      : policy_(policy), path_(phone.path.empty() ? policy.pcscf_uri : phone.path) {
    if (path_.empty()) {
      path_ = "sip:term@pcscf.invalid;lr";
    }
  }

  std::string answer(const Sender& sender, const std::string& request) {
    if (request.starts_with("ACK ")) {
      return "";
    }
    return request.starts_with("REGISTER ") ? answer_register(sender, request) : answer_invite(sender, request);
  }

  const std::vector<Decided>& decisions() const { return decisions_; }

 private:
  std::string answer_register(const Sender& sender, const std::string& request) {
    message_.read(request);
    if (sender.registration != Registered::emergency ||
        decide_emergency_register(message_, policy_).action == Action::pass) {
      return write_registered(request, path_);
    }
    return std::string{write_register_refusal(message_, sender.address, policy_, room_).value_or("")};
  }

  std::string answer_invite(const Sender& sender, const std::string& request) {
    const Classification result = classify(request, policy_, {.kind = sender.registration});
    const Verdict& verdict = result.verdict;
    decisions_.push_back({verdict, std::string{result.call_id}});
    if (verdict.action == Action::reject) {
      return result.message;
    }
    std::string response = write_response(result.message, "200 OK");
    if (verdict.action == Action::mark && verdict.detected_by == DetectedBy::number && !verdict.keeps_number &&
        policy_.mark.indicate) {
      message_.read(response);
      return std::string{write_indicated(message_, policy_.mark.indicate_number, room_).value_or(response)};
    }
    return response;
  }

  const Policy& policy_;
  std::string path_;
  std::vector<Decided> decisions_;
  sip::Message message_;
  std::array<char, 4096> room_{};
};

}  // namespace

Profile with_defaults(Profile phone, const Policy& policy) {
  const std::vector<Plmn>& ours = policy.operators.ours().plmns;
  const Plmn own = ours.empty() ? Plmn{} : ours.front();
  const auto first_of = [](Plmn wanted, Plmn next, Plmn last) {
    return wanted ? wanted : next ? next : last ? last : test_network;
  };
  phone.home = first_of(phone.home, own, phone.serving);
  // A partner's subscriber passes this sosgate only on our network.
  const bool is_partners = policy.operators.home_of(phone.home.ims_domain()).partner != nullptr;
  phone.serving = first_of(phone.serving, is_partners ? own : Plmn{}, phone.home);
  return phone;
}

Story tell(const Profile& phone, const DialString& number, const Policy& policy) {
  ClassifiedNetwork network{phone, policy};
  Story story{dial(phone, number,
                   [&](const Sender& sender, const std::string& request) { return network.answer(sender, request); })};
  auto decided = network.decisions().begin();
  for (const Step& step : story.journey.steps) {
    const auto& decision =
        story.decisions.emplace_back(step.invite.request.empty() ? std::nullopt : std::optional{*decided++});
    story.outcome = Outcome::failed;
    if (step.reaction.heard == Heard::accepted || step.reaction.heard == Heard::accepted_as_emergency) {
      const bool is_served = decision && decision->verdict.action == Action::mark && !decision->verdict.keeps_number;
      story.reached = is_served ? decision->verdict.marked_urn() : step.attempt.urn;
      story.outcome = story.reached.empty() ? Outcome::normal_call : Outcome::emergency_call;
    }
  }
  return story;
}

}  // namespace sosgate::handset
