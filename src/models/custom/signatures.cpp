#include "models/custom/signatures.hpp"

#include <algorithm>

#include "io/text.hpp"

namespace shoal::models::custom {
namespace {

const std::vector<Signature>& signatures() {
  using enum Signature::Use;
  static const std::vector<std::string> of_parameter{"start", "lower", "upper", "fixed"};
  static const std::vector<Signature> all{
      {"real", kParameter, of_parameter},
      {"positive", kParameter, of_parameter},
      {"proportion", kParameter, of_parameter},
      {"correlation", kParameter, of_parameter},
      {"state", kState, {"start", "scale"}},
      {"normal", kDistribution, {"mean", "sd", "rho_year", "rho_age", "t3"}, 2},
      {"lognormal", kDistribution, {"median", "sd", "rho_year", "rho_age", "t3"}, 2},
      {"mvnormal", kDistribution, {"mean", "covariance", "rho_year"}, 2},
      {"poisson", kDistribution, {"mean"}, 1},
      {"negative_binomial", kDistribution, {"mean", "size"}, 0, {{"mean", "size"}}},
      {"binomial", kDistribution, {"size", "prob"}, 2},
      {"gamma",
       kDistribution,
       {"mean", "cv", "shape", "rate"},
       0,
       {{"mean", "cv"}, {"mean", "shape"}, {"shape", "rate"}}},
      {"beta",
       kDistribution,
       {"mean", "precision", "shape1", "shape2"},
       0,
       {{"mean", "precision"}, {"shape1", "shape2"}}},
      {"multinomial", kDistribution, {"prob"}, 1},
      {"dirichlet_multinomial", kDistribution, {"prob", "precision"}, 2},
      {"flat", kDistribution}};
  return all;
}

/// How the call should look.
std::string forms_of(const Signature& signature) {
  std::vector<std::string> forms;
  const auto add = [&](std::vector<std::string> arguments) {
    for (std::size_t i = signature.required; i < arguments.size(); ++i) arguments[i] += " = ";
    forms.push_back(fmt::format("{}({})", signature.name, io::join(arguments)));
  };
  for (const std::vector<std::string>& choice : signature.choices) add(choice);
  if (forms.empty()) add(signature.arguments);
  return io::join(forms, " or ");
}

}  // namespace

const Signature* signature_of(std::string_view name) {
  const auto found = std::ranges::find(signatures(), name, &Signature::name);
  return found == signatures().end() ? nullptr : &*found;
}

std::vector<std::string> names_of(Signature::Use use) {
  std::vector<std::string> names;
  for (const Signature& signature : signatures()) {
    if (signature.use == use) names.push_back(signature.name);
  }
  return names;
}

void check_arguments(const language::Source& source, const language::Syntax& call) {
  const Signature& signature = *signature_of(call.name);
  const auto refuse = [&](const language::Syntax& at, std::string_view problem) {
    source.refuse(at.position, fmt::format("{}. Write {}.", problem, forms_of(signature)));
  };
  std::vector<std::string> given;
  for (const language::Syntax& argument : call.arguments) {
    if (argument.label.empty() && given.size() >= signature.required) refuse(argument, "this argument needs its name");
    const std::string& name = argument.label.empty() ? signature.arguments[given.size()] : argument.label;
    if (std::ranges::count(signature.arguments, name) == 0)
      refuse(argument, fmt::format("{}() has no argument '{}'", call.name, io::excerpt(name)));
    if (std::ranges::count(given, name) > 0) refuse(argument, fmt::format("'{}' is given twice", name));
    given.push_back(name);
  }
  for (const std::string& name : std::span(signature.arguments).first(signature.required)) {
    if (std::ranges::count(given, name) == 0) refuse(call, fmt::format("{}() lacks its '{}'", call.name, name));
  }
  const auto is_given = [&](const auto& choice) { return std::ranges::is_permutation(choice, given); };
  if (!signature.choices.empty() && std::ranges::none_of(signature.choices, is_given))
    refuse(call, fmt::format("these arguments do not make a {} distribution", call.name));
}

const language::Syntax* argument_of(const language::Syntax& call, std::string_view name) {
  const Signature& signature = *signature_of(call.name);
  for (std::size_t i = 0; i < call.arguments.size(); ++i) {
    const language::Syntax& argument = call.arguments[i];
    if ((argument.label.empty() ? signature.arguments[i] : argument.label) == name) return &argument;
  }
  return nullptr;
}

}  // namespace shoal::models::custom
