// A custom model's parameters and states, with their starts, processes and priors.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <queue>
#include <ranges>
#include <set>

#include "io/text.hpp"
#include "models/common/parameter_block.hpp"
#include "models/custom/declaration.hpp"
#include "models/custom/signatures.hpp"

namespace shoal::models::custom {
namespace {

using symbolic::Space;

constexpr std::size_t kMostStates = 50'000;

/// An argument of a declaration, on the scale of estimation. Nothing if it is not given, or is made from missing data.
std::optional<double> declared_value(Declaration& declaration, const Unknown& unknown, std::string_view name,
                                     symbolic::Substitution& at_start) {
  Interpreter& model = declaration.model;
  Instance& instance = *unknown.instance;
  const Syntax* given = argument_of(instance.right(), name);
  if (given == nullptr) return std::nullopt;
  static_cast<void>(model.take_gap());
  const Expr value = model.known(model.element(instance, *given, unknown.position));
  const std::vector<int> used = symbolic::Walker(model.graph()).leaves(value, Space::kParameter);
  if (value.depends_on(Space::kState) || (!used.empty() && used.back() >= std::ssize(declaration.problem.parameters))) {
    model.refuse_in(instance, *given,
                    "this uses a value before it has a start. Use only data, and parameters that are declared above.");
  }
  const double natural = at_start(value).number();
  const double estimated = to_estimated(scale_of(instance.right()), natural);
  const bool is_bound = name == "lower" || name == "upper";
  if (std::isfinite(estimated) || (is_bound && std::isinf(estimated))) return estimated;
  // A state can do without, as where an index is missing or 0.
  if (unknown.array->about->kind == Kind::kState && given->kind != Syntax::Kind::kNumber) return std::nullopt;
  const std::optional<CellName> gap = model.take_gap();
  model.refuse_in(
      instance, *given,
      gap ? fmt::format("this uses {}, which is missing. Add na.rm = TRUE, or give a number.", model.show(*gap))
          : fmt::format("'{}' is {:g}, which {} cannot be. Give it on the natural scale, within its range.", name,
                        natural, unknown.name));
}

Parameter parameter_of(Declaration& declaration, const Unknown& unknown, symbolic::Substitution& at_start) {
  const Syntax& call = unknown.instance->right();
  const auto given = [&](std::string_view name) { return declared_value(declaration, unknown, name, at_start); };
  const io::Location where = declaration.model.equations().where(*unknown.instance->statement);
  Parameter parameter{.name = unknown.name, .scale = scale_of(call), .where = where};
  parameter.label = fmt::format(
      "{}, line {}", std::array{"real", "log", "atanh", "logit"}[static_cast<int>(parameter.scale)], where.line);
  inference::Bounds& bounds = parameter.bounds;
  bounds = {given("lower").value_or(bounds.lower), given("upper").value_or(bounds.upper)};
  parameter.start = given("start").value_or(std::max(bounds.lower, std::min(0.0, bounds.upper)));
  if (bounds.lower >= bounds.upper || parameter.start < bounds.lower || parameter.start > bounds.upper)
    declaration.model.refuse_in(*unknown.instance, call, "the start is not between 'lower' and 'upper'. Correct them.");
  if (const std::optional<double> fixed = given("fixed")) {
    if (call.arguments.size() > 1) {
      declaration.model.refuse_in(*unknown.instance, call,
                                  "'fixed' is the value itself. Give it alone, as fixed = 0.2.");
    }
    bounds = {*fixed, *fixed};
    parameter.start = *fixed;
  }
  parameter.second_start = parameter.start;
  return parameter;
}

std::size_t size_of_prior(Declaration& declaration, Instance& instance) {
  const Syntax& left = instance.left();
  return instance.size = declaration.model.sequence(instance, left.is_call("prior") ? left.arguments[0] : left).size;
}

/// A parameter without a start of its own begins at the centre of its prior.
void start_at_priors(Declaration& declaration) {
  for (Instance* instance : declaration.fitted->densities.priors()) {
    for (std::size_t i = 0, size = size_of_prior(declaration, *instance); i < size; ++i) {
      const Variate prior = declaration.fitted->densities.prior(*instance, i);
      const std::vector<int> used = symbolic::Walker(*declaration.problem.graph).leaves(prior.value, Space::kParameter);
      if (used.size() != 1 || !prior.prediction.is_number()) continue;
      Parameter& parameter = declaration.problem.parameters[used[0]];
      const Expr leaf = declaration.problem.graph->leaf(Space::kParameter, used[0]);
      const bool is_natural = prior.value.id() == to_natural(parameter.scale, leaf).id();
      const double centre = to_estimated(is_natural ? parameter.scale : Scale::kIdentity, prior.prediction.number());
      if ((is_natural || prior.value.id() == leaf.id()) && std::isfinite(centre) &&
          argument_of(declaration.model.parameters[used[0]].instance->right(), "start") == nullptr)
        parameter.start = parameter.second_start = std::clamp(centre, parameter.bounds.lower, parameter.bounds.upper);
    }
  }
}

/// The catches that drive a model are data that a closed loop or a cross-test replaces.
void declare_drivers(Declaration& declaration) {
  Interpreter& model = declaration.model;
  const Syntax* control = model.equations().roles.control;
  if (control == nullptr || model.array(control->name).table == nullptr) return;
  const Array& array = model.array(control->name);
  std::map<Index, Expr> data;
  for (const auto& [index, cell] : array.table->cells) {
    const int year = array.year_of(index);
    const bool is_replaced = declaration.gaps == Gaps::kFill || year > model.setup().last_real_catch;
    if (std::isnan(cell.value) || !is_replaced || !model.setup().years.contains(year)) continue;
    data[index] = declaration.problem.add_datum(cell.value);
    declaration.drivers.push_back(driver_key(model.setup(), index));
  }
  model.intercept = [&array, data](Array& own, const Index& index, const Syntax&) {
    return &own == &array && data.contains(index) ? std::optional(data.at(index)) : std::nullopt;
  };
}

/// Each process comes after those of the states that it uses, and otherwise in order of year.
std::vector<int> order_of_processes(Declaration& declaration, const VariateList& list) {
  const auto count = static_cast<int>(list.variates.size());
  std::vector<int> process_of(declaration.problem.states.size(), kNone);
  for (int i = 0; i < count; ++i) process_of[list.variates[i].value.node().index] = i;
  std::vector<std::vector<int>> needs(count);
  std::vector<std::vector<int>> users(count);
  symbolic::Walker walker(*declaration.problem.graph);
  std::priority_queue<std::pair<int, int>, std::vector<std::pair<int, int>>, std::greater<>> ready;
  std::vector<std::size_t> waiting(count);
  for (int i = 0; i < count; ++i) {
    const Variate& variate = list.variates[i];
    for (const Expr part : {variate.prediction, variate.sd, list.correlation[i].residual_sd}) {
      for (const int state : walker.leaves(part, Space::kState)) needs[i].push_back(process_of[state]);
    }
    declaration.model.count(list.members[i]->instance->right(), needs[i].size());
    for (const auto& [earlier, weight] : list.correlation[i].on_earlier) needs[i].push_back(earlier);
    std::erase(needs[i], kNone);
    for (const int needed : needs[i]) users[needed].push_back(i);
    waiting[i] = needs[i].size();
    if (waiting[i] == 0) ready.emplace(variate.year, i);
  }
  std::vector<int> order;
  while (!ready.empty()) {
    order.push_back(ready.top().second);
    ready.pop();
    for (const int user : users[order.back()]) {
      if (--waiting[user] == 0) ready.emplace(list.variates[user].year, user);
    }
  }
  if (std::ssize(order) == count) return order;
  // Going back as many steps as there are processes ends within the circle.
  const auto is_waiting = [&](int i) { return waiting[i] > 0; };
  int stuck = *std::ranges::find_if(std::views::iota(0, count), is_waiting);
  for (int step = 0; step < count; ++step) stuck = *std::ranges::find_if(needs[stuck], is_waiting);
  const Member& member = *list.members[stuck];
  declaration.model.refuse_in(
      *member.instance, member.instance->right(),
      fmt::format(
          "the density of {} depends on itself, through {}. A state follows from earlier ones: check the indices.",
          declaration.show(member), declaration.show(*list.members[*std::ranges::find_if(needs[stuck], is_waiting)])));
}

/// A state without a start of its own begins at the centre of its density.
void start_states(Declaration& declaration) {
  Problem& problem = declaration.problem;
  std::vector<bool> has_start;
  symbolic::Substitution of_parameters = declaration.at_start();
  for (const Unknown& state : declaration.model.states) {
    const std::optional<double> start = declared_value(declaration, state, "start", of_parameters);
    problem.states[has_start.size()].start = start.value_or(0.0);
    has_start.push_back(start.has_value());
  }
  symbolic::Substitution at_start = declaration.at_start();
  for (const Variate& variate : problem.variates) {
    const int state = variate.value.node().index;
    if (!has_start[state]) problem.states[state].start = at_start(variate.prediction).number();
  }
}

}  // namespace

symbolic::Substitution Declaration::at_start() const {
  return {*problem.graph, [this](Space space, int index) {
            if (space == Space::kParameter) return problem.parameters[index].start;
            return space == Space::kState ? problem.states[index].start : problem.data[index];
          }};
}

void declare_parameters(Declaration& declaration, const io::Value& study) {
  declare_drivers(declaration);
  Problem& problem = declaration.problem;
  symbolic::Substitution at_start = declaration.at_start();
  for (const Unknown& unknown : declaration.model.parameters)
    problem.add_parameter(parameter_of(declaration, unknown, at_start));
  start_at_priors(declaration);
  apply_bounds(problem, study["lower"], study["upper"]);
  apply_starts(problem, study["start"], study["fixed"]);
}

void declare_states(Declaration& declaration) {
  Interpreter& model = declaration.model;
  Densities& densities = declaration.fitted->densities;
  for (const Unknown& state : model.states) {
    if (declaration.problem.states.size() == kMostStates)
      model.refuse_in(*state.instance, state.instance->left(),
                      fmt::format("there are over {} states, the limit. Use fewer.", kMostStates));
    if (densities.joint_of({state.array, state.index}).first == nullptr) {
      model.refuse_in(*state.instance, state.instance->left(),
                      fmt::format("the state {0} has no density. Give it one, or if nothing is known of it beforehand, "
                                  "as in a first year, write {0} ~ flat().",
                                  state.name));
    }
    declaration.problem.add_state(0.0, state.array->year_of(state.index));
  }
  VariateList list(declaration);
  for (const auto& [key, joint] : densities.joints()) {
    if (!joint.members[0].is_state() || joint.is_flat()) continue;
    std::vector<Variate> marginals;
    for (const Member& member : joint.members) {
      Variate& variate = marginals.emplace_back(densities.marginal(member).variate);
      variate.value = model.graph().leaf(Space::kState, member.array->cells.at(member.index).leaf);
      variate.component = component_of(declaration, member, DataScale::kLog);
    }
    std::vector<std::size_t> places(marginals.size());
    std::iota(places.begin(), places.end(), 0);
    list.add(joint, places, std::move(marginals));
  }
  list.finish(order_of_processes(declaration, list));
  start_states(declaration);
}

void phase_spreads(Problem& problem) {
  Expr centres;
  Expr spreads;
  for (const Variate& variate : problem.variates) {
    centres += variate.prediction;
    spreads += variate.sd;
  }
  symbolic::Walker walker(*problem.graph);
  for (const int i : walker.leaves(spreads, Space::kParameter)) problem.parameters[i].phase = 1;
  for (const int i : walker.leaves(centres, Space::kParameter)) problem.parameters[i].phase = 0;
  problem.has_rough_starts = true;
}

void declare_priors(Declaration& declaration) {
  Problem& problem = declaration.problem;
  Interpreter& model = declaration.model;
  symbolic::Substitution at_start = declaration.at_start();
  symbolic::Walker walker(*problem.graph);
  std::set<int> with_jacobian;
  const auto add = [&](Instance& instance, Expr penalty) {
    declaration.penalty_sources.push_back(&instance);
    if (!std::isfinite(at_start(problem.penalties.emplace_back(penalty)).number()))
      model.refuse_in(instance, *instance.statement,
                      "this is undefined at the start. Check its arguments and the starts.");
  };
  for (Instance* instance : declaration.fitted->densities.priors()) {
    for (std::size_t i = 0; i < instance->size; ++i) {
      const Variate prior = declaration.fitted->densities.prior(*instance, i);
      add(*instance, problem.density(prior).total());
      const std::vector<int> used = walker.leaves(prior.value, Space::kParameter);
      if (used.size() != 1 || prior.value.depends_on(Space::kState) || instance->left().is_call("prior")) continue;
      const Expr slope = gradient(prior.value, std::array{problem.graph->leaf(Space::kParameter, used[0])})[0];
      if (with_jacobian.insert(used[0]).second && !slope.is_number())
        problem.prior_jacobians.push_back(-0.5 * log(square(slope)));
    }
  }
  for (Instance* instance : model.penalties) {
    const Syntax& term = instance->left();
    instance->size = model.sequence(*instance, term).size;
    for (std::size_t i = 0; i < instance->size; ++i) {
      const Expr penalty = model.element(*instance, term, i);
      model.require_unobserved(*instance, term, penalty);
      add(*instance, penalty);
    }
  }
}

}  // namespace shoal::models::custom
