#include "models/common/parameter_block.hpp"

#include <algorithm>
#include <cmath>

#include "io/text.hpp"
#include "models/common/age_groups.hpp"
#include "models/likelihood.hpp"
#include "models/point.hpp"

namespace shoal::models {
namespace {

std::vector<Parameter*> named_by(Problem& problem, const io::Value& entry) {
  std::vector<Parameter*> found;
  std::vector<std::string> blocks;
  for (Parameter& parameter : problem.parameters) {
    if (is_named(problem, parameter, entry.key())) found.push_back(&parameter);
    if (blocks.empty() || blocks.back() != block_of(parameter)) blocks.push_back(block_of(parameter));
  }
  if (found.empty()) {
    refuse(entry.where(), "the model has no parameter '{}'. {} 'shoal check' lists them all.", entry.key(),
           io::suggest(entry.key(), blocks));
  }
  return found;
}

/// Beyond its bounds, or where its log or its correlation has lost all precision.
bool is_extreme(const Parameter& parameter, double value) {
  const double largest = parameter.scale == Scale::kAtanh ? 10.0 : parameter.scale == Scale::kLog ? 50.0 : HUGE_VAL;
  return value < parameter.bounds.lower || value > parameter.bounds.upper || std::abs(value) > largest;
}

}  // namespace

std::string block_of(const Parameter& parameter) {
  const std::string& name = parameter.name;
  if (name.ends_with(']')) return name.substr(0, name.find('['));
  return name.substr(0, name.rfind('_'));
}

bool is_named(const Problem& problem, const Parameter& parameter, const std::string& key) {
  // A user's own names may have underscores, as sd and sd_index do.
  const auto has_whole_name = [&](const Parameter& one) { return one.name == key || one.name.starts_with(key + "["); };
  return has_whole_name(parameter) ||
         (block_of(parameter) == key && std::ranges::none_of(problem.parameters, has_whole_name));
}

ParameterBlock::ParameterBlock(Problem& problem, Kind kind, const std::vector<io::Location>& origins,
                               const io::Value& shared)
    : problem_(problem), kind_(std::move(kind)) {
  const Span keys{0, static_cast<int>(origins.size()) - 1};
  const Keys groups = shared && !keys.empty() ? GroupReader().read(shared, keys) : Keys();
  std::map<int, int> place_of_group;
  for (const int key : keys) {
    const auto next = static_cast<int>(problem.parameters.size());
    places_.push_back(groups(key) == kNone ? next : place_of_group.try_emplace(groups(key), next).first->second);
    if (places_.back() != next) continue;
    problem.add_parameter({fmt::format("{}_{}", kind_.name, key), kind_.meaning, kind_.scale, kind_.start, kind_.start,
                           kind_.bounds, origins[key]});
  }
}

Expr ParameterBlock::use(int key, const std::string& fleet, int age, int year) {
  std::vector<Uses>& all = uses_[places_.at(key)];
  auto uses = std::find_if(all.begin(), all.end(), [&](const Uses& one) { return one.fleet == fleet; });
  if (uses == all.end()) uses = all.insert(uses, {fleet, {}, {}});
  if (age != kNone && std::ranges::count(uses->ages, age) == 0) uses->ages.push_back(age);
  if (year != kNone) uses->years.push_back(year);
  return problem_.graph->leaf(symbolic::Space::kParameter, places_[key]);
}

std::vector<Expr> ParameterBlock::all() {
  std::vector<Expr> parameters(size());
  for (int key = 0; key < size(); ++key) parameters[key] = use(key);
  return parameters;
}

void ParameterBlock::write_labels() {
  for (const auto& [parameter, all] : uses_) {
    std::vector<std::string> places;
    for (const Uses& uses : all) {
      std::vector<std::string> parts;
      if (!uses.fleet.empty()) parts.push_back(uses.fleet);
      if (const std::string ages = io::describe_runs(uses.ages); !ages.empty()) {
        parts.push_back((io::parse_whole(ages) ? "age " : "ages ") + ages);
      }
      if (!uses.years.empty()) parts.push_back(io::describe_runs(uses.years));
      if (!parts.empty()) places.push_back(io::join(parts));
    }
    if (!places.empty()) problem_.parameters[parameter].label += ": " + io::join(places, "; ");
  }
}

void centre_starts(Problem& problem, const std::string& name) {
  std::vector<double> starts;
  std::vector<bool> chosen;
  for (const Parameter& parameter : problem.parameters) {
    starts.push_back(parameter.start);
    chosen.push_back(parameter.name == name || block_of(parameter) == name);
  }
  if (std::find(chosen.begin(), chosen.end(), true) == chosen.end()) return;
  const std::vector<double> states = problem.state_starts();
  Point at(problem, starts, states);
  symbolic::Walker walker(*problem.graph);
  struct Errors {
    double sum = 0.0;
    int count = 0;
    bool are_ratios = false;  // Values that may be zero have no log, so their ratios are averaged.
  };
  std::vector<Errors> errors(starts.size());
  const auto add = [&](Expr value, Expr prediction, bool ratio) {
    for (const int i : walker.leaves(prediction, symbolic::Space::kParameter)) {
      if (chosen[i])
        errors[i] = {errors[i].sum + (ratio ? at(value) / at(prediction) : at(value) - at(prediction)),
                     errors[i].count + 1, ratio};
    }
  };
  for (const Variate& variate : problem.variates) {
    if (variate.observation == kNone) add(variate.value, variate.prediction, false);
  }
  for (const Observation& cell : problem.observations) {
    const Component& fleet = problem.components[cell.component];
    if (!cell.missing && fleet.is_survey()) add(cell.value, cell.prediction, fleet.scale == DataScale::kAsItIs);
  }
  for (std::size_t i = 0; i < starts.size(); ++i) {
    const double mean = errors[i].sum / errors[i].count;
    const double shift = errors[i].are_ratios ? std::log(mean) : mean;
    if (std::isfinite(shift)) problem.parameters[i].start += shift;
  }
}

void apply_bounds(Problem& problem, const io::Value& lower, const io::Value& upper) {
  for (const io::Value* table : {&lower, &upper}) {
    for (const io::Value& entry : table->entries()) {
      const std::vector<Parameter*> parameters = named_by(problem, entry);
      const std::vector<double> values = entry.numbers(static_cast<int>(parameters.size()));
      for (std::size_t i = 0; i < values.size(); ++i) {
        inference::Bounds& bounds = parameters[i]->bounds;
        (table == &lower ? bounds.lower : bounds.upper) = values[i];
        if (bounds.lower >= bounds.upper) {
          refuse(entry.where(), "{} would have to lie from {} to {}. Widen its bounds, or give one value in [fixed].",
                 parameters[i]->name, bounds.lower, bounds.upper);
        }
        for (double* start : {&parameters[i]->start, &parameters[i]->second_start})
          *start = std::clamp(*start, bounds.lower, bounds.upper);
      }
    }
  }
}

void apply_starts(Problem& problem, const io::Value& starts, const io::Value& fixed) {
  if (!starts.entries().empty()) {
    // If the user's values lead nowhere, those taken from the data are the best fallback.
    for (Parameter& parameter : problem.parameters) parameter.second_start = parameter.start;
  }
  for (const io::Value* table : {&starts, &fixed}) {
    for (const io::Value& entry : table->entries()) {
      const std::vector<Parameter*> parameters = named_by(problem, entry);
      const std::vector<double> values = entry.numbers(static_cast<int>(parameters.size()));
      for (std::size_t i = 0; i < values.size(); ++i) {
        Parameter& parameter = *parameters[i];
        parameter.start = values[i];
        if (table == &fixed) {
          if (!parameter.bounds.fixed() && is_extreme(parameter, values[i])) parameter.fixed_at_extreme = entry.where();
          parameter.bounds = {values[i], values[i]};
        } else if (values[i] < parameter.bounds.lower || values[i] > parameter.bounds.upper) {
          entry.expected(fmt::format("from {} to {}", parameter.bounds.lower, parameter.bounds.upper));
        }
      }
    }
  }
  for (const io::Value& entry : starts.entries()) {
    if (std::ranges::all_of(named_by(problem, entry), [](const Parameter* one) { return one->bounds.fixed(); }))
      entry.ignore("the parameter is fixed");
  }
}

void require_informed(const Problem& problem) {
  const std::vector<double> information = rough_information(problem);
  for (std::size_t i = 0; i < information.size(); ++i) {
    const Parameter& parameter = problem.parameters[i];
    if (information[i] > 0.0 || parameter.bounds.fixed()) continue;
    refuse(parameter.where,
           "no observation informs {} ({}), so it cannot be estimated. Let it share a key with an age "
           "that has data, remove its key, or fix it.",
           parameter.name, parameter.label);
  }
}

}  // namespace shoal::models
