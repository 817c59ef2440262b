#include "models/custom/equations.hpp"

#include <algorithm>
#include <set>
#include <span>
#include <utility>

#include "io/text.hpp"
#include "language/evaluator.hpp"
#include "models/custom/signatures.hpp"

namespace shoal::models::custom {
namespace {

constexpr std::string_view kYearNames = "years first_year last_year";
constexpr std::string_view kGivenNames = "years first_year last_year ages first_age last_age pi";
constexpr std::string_view kOwnFunctions = "is.na known names floor ceiling round sin cos";

std::span<const Syntax> indices_of(const Syntax& reference) {
  return reference.is_call("[") ? std::span(reference.arguments).subspan(1) : std::span<const Syntax>();
}

Kind kind_of(const Syntax& right) {
  const Signature* signature = right.kind == Syntax::Kind::kCall ? signature_of(right.name) : nullptr;
  if (signature == nullptr || signature->use == Signature::Use::kDistribution) return Kind::kDefined;
  return signature->use == Signature::Use::kState ? Kind::kState : Kind::kParameter;
}

// NOLINTBEGIN(misc-no-recursion): the parser limits the depth.
class Checker {
 public:
  Checker(Equations& equations, const std::vector<std::string>& tables) : equations_(equations), tables_(tables) {}

  /// Enters the names that statements give, since they may be used above where they are given.
  void collect(const Syntax& statement) {
    if (statement.is_call("=")) return enter(statement.arguments[0], kind_of(statement.arguments[1]));
    if (!statement.is_call("{") && !statement.is_call("for") && !statement.is_call("if")) return;
    for (const Syntax& part : statement.arguments) collect(part);
  }

  void check(const Syntax& statement) {
    const std::vector<Syntax>& parts = statement.arguments;
    if (statement.is_call("{")) {
      for (const Syntax& part : parts) check(part);
    } else if (statement.is_call("for")) {
      check_loop(statement);
    } else if (statement.is_call("if")) {
      check_expression(parts[0]);
      ++depth_;
      for (const Syntax& part : std::span(parts).subspan(1)) check(part);
      --depth_;
    } else if (statement.is_call("=")) {
      check_definition(parts[0], parts[1]);
    } else if (statement.is_call("~")) {
      check_density(statement);
    } else if (statement.is_call("penalty") && parts.size() == 1) {
      check_expression(parts[0]);
    } else if (statement.is_call("report") || statement.is_call("show") || statement.is_call("roles")) {
      check_listing(statement);
    } else if (statement.is_call("-")) {
      equations_.refuse(statement,
                        "this is no statement. To go on from the line above, end that line with its operator.");
    } else {
      equations_.refuse(statement,
                        "this is no statement. Define a name with '=', give a density with '~', or call report(), "
                        "show(), roles() or penalty().");
    }
  }

 private:
  [[nodiscard]] bool is_table(const std::string& name) const {
    return std::ranges::count(tables_, name.substr(0, name.find('$'))) > 0;
  }

  void enter(const Syntax& left, Kind kind) {
    const Syntax* name = name_in(left);
    if (name == nullptr) {
      equations_.refuse(left,
                        "only a name, with or without indices, can be defined. For log(x) = y, write x = exp(y).");
    }
    if (is_table(name->name) || io::is_among(name->name, kGivenNames)) {
      equations_.refuse(*name,
                        fmt::format("'{}' comes from the study's [data], so it cannot be defined. Choose another "
                                    "name, or if it is an observation, write '~'.",
                                    name->name));
    }
    const std::size_t rank = indices_of(left).size();
    const Name& entered = equations_.names.try_emplace(name->name, kind, name, std::vector(rank, false)).first->second;
    const int line = equations_.where(*entered.first).line;
    if (entered.kind != kind) {
      equations_.refuse(*name,
                        fmt::format("'{}' is another kind of thing on line {}. A name is a parameter, a state or "
                                    "defined by formulas: use two names, or give a state's density with '~'.",
                                    name->name, line));
    }
    if (entered.follows_years.size() != rank) {
      equations_.refuse(*name, fmt::format("'{}' has {} indices here and {} on line {}. Give it as many in both.",
                                           name->name, rank, entered.follows_years.size(), line));
    }
  }

  [[nodiscard]] bool mentions_years(const Syntax& tree) const {
    if (tree.kind == Syntax::Kind::kName) {
      const auto defined = equations_.names.find(tree.name);
      return io::is_among(tree.name, kYearNames) || year_loops_.contains(tree.name) ||
             (defined != equations_.names.end() && defined->second.is_of_years);
    }
    if (const Syntax* name = name_in(tree); name != nullptr && tree.is_call("[")) return mentions_years(*name);
    return std::ranges::any_of(tree.arguments, [&](const Syntax& part) { return mentions_years(part); });
  }

  [[nodiscard]] bool mentions_year_loop(const Syntax& tree) const {
    return (tree.kind == Syntax::Kind::kName && year_loops_.contains(tree.name)) ||
           std::ranges::any_of(tree.arguments, [&](const Syntax& part) { return mentions_year_loop(part); });
  }

  void find_timeless(const Syntax& tree) {
    const auto function = language::functions().find(tree.name);
    const bool is_summary =
        tree.kind == Syntax::Kind::kCall && function != language::functions().end() && function->second.summarises;
    if ((is_summary && !mentions_year_loop(tree)) || (tree.kind == Syntax::Kind::kName && tree.name == "last_year")) {
      equations_.timeless.insert(&tree);
    } else if (!tree.is_call("[") && !tree.is_call(":")) {
      for (const Syntax& part : tree.arguments) find_timeless(part);
    }
  }

  void check_loop(const Syntax& statement) {
    const Syntax& variable = statement.arguments[0];
    check_expression(statement.arguments[1]);
    if (is_known(variable.name)) {
      equations_.refuse(variable,
                        fmt::format("'{}' means something else already. Give the loop another name.", variable.name));
    }
    loop_names_.push_back(variable.name);
    if (mentions_years(statement.arguments[1])) year_loops_.insert(variable.name);
    ++depth_;
    check(statement.arguments[2]);
    --depth_;
    year_loops_.erase(variable.name);
    loop_names_.pop_back();
  }

  void check_definition(const Syntax& left, const Syntax& right) {
    Name& name = equations_.names.at(name_in(left)->name);
    const std::span<const Syntax> indices = indices_of(left);
    for (std::size_t axis = 0; axis < indices.size(); ++axis) {
      const Syntax& index = indices[axis];
      if (index.kind == Syntax::Kind::kEmpty)
        equations_.refuse(index, "say which cells are defined, such as 'years' or 'ages'.");
      name.kind == Kind::kParameter&& index.is_call("groups") ? check_arguments_of(index) : check_expression(index);
      if (mentions_years(index)) name.follows_years[axis] = true;
    }
    if (name.kind == Kind::kDefined) {
      check_expression(right);
      if (!indices.empty()) find_timeless(right);
      name.is_of_years = indices.empty() && mentions_years(right);
      return;
    }
    check_arguments(equations_.source, right);
    check_arguments_of(right);
    const Syntax* scale = argument_of(right, "scale");
    if (scale != nullptr && (scale->kind != Syntax::Kind::kText || !io::is_among(scale->name, "log logit")))
      equations_.refuse(*scale, R"(this is no scale. Write "log" or "logit" in quotes, or leave it out.)");
  }

  void check_density(const Syntax& statement) {
    const Syntax& left = statement.arguments[0];
    const Syntax& right = statement.arguments[1];
    const Signature* signature = right.kind == Syntax::Kind::kCall ? signature_of(right.name) : nullptr;
    if (signature == nullptr || signature->use != Signature::Use::kDistribution) refuse_distribution(right);
    check_arguments(equations_.source, right);
    const bool is_prior = left.is_call("prior") && left.arguments.size() == 1;
    is_prior || (left.is_call("between") && left.arguments.size() == 2) ? check_arguments_of(left)
                                                                        : check_expression(left);
    check_arguments_of(right);
    equations_.densities.push_back(&statement);
    find_timeless(statement);
    std::vector<const Syntax*> references;
    if (!is_prior) list_references(left, references);
    const auto kind = [&](const Syntax* one) { return equations_.names.at(name_in(*one)->name).kind; };
    // Counts are often written as a sample size times proportions, and the proportions are then what is observed.
    if (right.name.ends_with("multinomial"))
      std::ranges::stable_sort(references, std::greater(), [](const Syntax* one) { return one->arguments.size(); });
    const auto subject = std::ranges::find_if(
        references, [&](const Syntax* one) { return kind(one) == Kind::kTable || kind(one) == Kind::kState; });
    if (subject != references.end()) {
      equations_.subjects[&statement] = *subject;
      if (kind(*subject) == Kind::kTable) equations_.names.at(name_in(**subject)->name).is_observed = true;
    } else if (!is_prior && (references.empty() || std::ranges::count(references, Kind::kDefined, kind) > 0)) {
      equations_.refuse(left,
                        "the left of '~' names no data or state. Write out its formula here, so that it can be "
                        "simulated. If this is a prior on a derived value, write prior(...) ~.");
    }
  }

  [[noreturn]] void refuse_distribution(const Syntax& right) const {
    static const std::map<std::string, std::string> of_others{
        {"dnorm", "Write normal(mean, sd), which takes an sd and not a precision."},
        {"dlnorm", "Write lognormal(median, sd), with the median itself and the sd of the log."},
        {"dunif", "Give the parameter bounds with 'lower' and 'upper'."},
        {"uniform", "Give the parameter bounds with 'lower' and 'upper'."}};
    const auto other = of_others.find(right.name);
    equations_.refuse(
        right, "this is no distribution. " + (other != of_others.end()
                                                  ? other->second
                                                  : io::suggest(right.name, names_of(Signature::Use::kDistribution))));
  }

  /// From left to right, without what is in indices.
  void list_references(const Syntax& tree, std::vector<const Syntax*>& references) const {
    if (const Syntax* name = name_in(tree)) {
      if (equations_.names.contains(name->name)) references.push_back(&tree);
    } else if (!tree.is_call("known")) {
      for (const Syntax& part : tree.arguments) list_references(part, references);
    }
  }

  void check_listing(const Syntax& statement) {
    if (depth_ > 0)
      equations_.refuse(statement, fmt::format("{}() takes whole arrays. Move it out of the braces.", statement.name));
    for (const Syntax& entry : statement.arguments) {
      check_expression(entry);
      if (entry.kind != Syntax::Kind::kName || !equations_.names.contains(entry.name))
        equations_.refuse(entry, fmt::format("{}() takes only names. Define one for this.", statement.name));
      if (statement.name == "roles") {
        enter_role(entry);
      } else {
        (statement.name == "report" ? equations_.reported : equations_.shown).push_back(&entry);
      }
    }
  }

  void enter_role(const Syntax& entry) {
    Roles& roles = equations_.roles;
    const std::map<std::string, const Syntax**> places{{"stock", &roles.stock},
                                                       {"fishing", &roles.fishing},
                                                       {"harvest_rate", &roles.fishing},
                                                       {"catch", &roles.caught},
                                                       {"control", &roles.control}};
    const auto place = places.find(entry.label);
    if (place == places.end() || *place->second != nullptr) {
      equations_.refuse(entry,
                        "this has no role, or one that is taken. Write roles(stock = , fishing = , catch = , "
                        "control = ), with harvest_rate in place of fishing if it is the catch over the stock.");
    }
    *place->second = &entry;
    if (entry.label == "harvest_rate") roles.fishing_is_harvest_rate = true;
  }

  [[nodiscard]] bool is_known(const std::string& name) const {
    return equations_.names.contains(name) || is_table(name) || io::is_among(name, kGivenNames) ||
           std::ranges::count(loop_names_, name) > 0;
  }

  void check_arguments_of(const Syntax& call) {
    for (const Syntax& argument : call.arguments) check_expression(argument, io::is_among(call.name, "== !="));
  }

  void check_expression(const Syntax& tree, bool is_compared = false) {
    if (tree.kind == Syntax::Kind::kText) (is_compared ? equations_.compared_texts : equations_.texts).push_back(&tree);
    if (tree.kind == Syntax::Kind::kName) check_name(tree);
    if (tree.kind != Syntax::Kind::kCall) return;
    const bool is_operator = tree.name == "if" || tree.name.find_first_of("+-*/^<>=&|![:%") == 0;
    if (!is_operator && !io::is_among(tree.name, kOwnFunctions) && std::ranges::count(functions_, tree.name) == 0) {
      std::string remedy = io::suggest(tree.name, functions_);
      if (is_known(tree.name)) remedy = "Index with square brackets, or multiply with '*'.";
      if (const Signature* signature = signature_of(tree.name)) {
        remedy = signature->use == Signature::Use::kDistribution ? "A distribution stands alone after '~'."
                                                                 : "A declaration stands alone after '='.";
      }
      equations_.refuse(tree, fmt::format("there is no function '{}'. {}", io::excerpt(tree.name), remedy));
    }
    check_arguments_of(tree);
  }

  void check_name(const Syntax& tree) {
    if (is_table(tree.name)) equations_.names.try_emplace(tree.name, Kind::kTable, &tree);
    if (is_known(tree.name)) return;
    std::vector<std::string> known = io::split(kGivenNames);
    known.insert(known.end(), tables_.begin(), tables_.end());
    known.insert(known.end(), loop_names_.begin(), loop_names_.end());
    for (const auto& [name, about] : equations_.names) {
      if (about.kind != Kind::kTable) known.push_back(name);
    }
    const std::string nearest = io::suggest(tree.name, known);
    equations_.refuse(tree, fmt::format("there is no '{}'. {}", io::excerpt(tree.name),
                                        nearest.starts_with("Did")
                                            ? nearest
                                            : "Define it, declare it as a parameter or a state, or add it to [data]."));
  }

  Equations& equations_;
  const std::vector<std::string>& tables_;
  const std::vector<std::string> functions_ = language::function_names();
  std::vector<std::string> loop_names_;
  std::set<std::string> year_loops_;
  int depth_ = 0;  // Of loops and conditions.
};
// NOLINTEND(misc-no-recursion)

void settle_roles(Equations& equations) {
  Roles& roles = equations.roles;
  for (const Syntax* role : {roles.stock, roles.fishing, roles.caught, roles.control}) {
    if (role == nullptr || !equations.names.at(role->name).is_observed) continue;
    equations.refuse(*role, fmt::format("'{}' is observed with error. Name the model's own value of it.", role->name));
  }
  if (roles.control == nullptr && roles.caught != nullptr)
    roles.control = equations.names.at(roles.caught->name).kind == Kind::kTable ? roles.caught : roles.fishing;
}

}  // namespace

Equations::Equations(language::Source text, const std::vector<std::string>& tables)
    : source(std::move(text)), program(parse(source)) {
  Checker checker(*this, tables);
  checker.collect(program);
  checker.check(program);
  settle_roles(*this);
}

const Syntax* name_in(const Syntax& reference) {
  const Syntax& name = reference.is_call("[") ? reference.arguments[0] : reference;
  return name.kind == Syntax::Kind::kName ? &name : nullptr;
}

Scale scale_of(const Syntax& declaration) {
  const Syntax* stated = argument_of(declaration, "scale");
  const std::string& word = stated != nullptr ? stated->name : declaration.name;
  if (io::is_among(word, "positive log")) return Scale::kLog;
  if (io::is_among(word, "proportion logit")) return Scale::kLogit;
  return word == "correlation" ? Scale::kAtanh : Scale::kIdentity;
}

}  // namespace shoal::models::custom
