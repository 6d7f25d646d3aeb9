// verdict [POLICY] < MESSAGE: prints the verdict on standard error, and the message to send on standard output.
#include <sosgate/classifier.h>

#include <iostream>
#include <iterator>

int main(int argc, char** argv) {
  try {
    const auto classifier = argc > 1 ? sosgate::Classifier::from_file(argv[1]) : sosgate::Classifier{};
    const std::string message{std::istreambuf_iterator<char>{std::cin}, {}};
    const sosgate::Decision decision = classifier.classify(message);
    if (decision.emergency) {
      const bool goes_back = decision.action == sosgate::Decision::Action::reject;
      std::cerr << decision.urn << ", " << decision.roaming << ": to the " << (goes_back ? "phone\n" : "core\n");
    }
    std::cout << decision.message;
  } catch (const sosgate::PolicyError& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
