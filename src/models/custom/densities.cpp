#include "models/custom/densities.hpp"

#include <algorithm>
#include <cmath>

#include "io/limits.hpp"
#include "io/text.hpp"
#include "models/custom/signatures.hpp"

namespace shoal::models::custom {
namespace {

using symbolic::Op;

constexpr std::size_t kMostClasses = 200;
constexpr std::size_t kMostInCovariance = 50;  // Its factorisation is written out, operation by operation.

bool is_joint(const Syntax& distribution) {
  return distribution.name.ends_with("multinomial") || distribution.name == "mvnormal";
}
bool is_normal(const Syntax& distribution) { return distribution.name.ends_with("normal"); }

}  // namespace

Expr correlation_over(Expr one_apart, int steps) {
  Expr product = one_apart;
  for (int step = 1; step < std::min(steps, io::kMaxYears); ++step) product *= one_apart;
  return product;
}

Densities::Densities(Interpreter& model) : model_(model) {
  for (Instance* instance : model.densities) {
    const auto subject = model.equations().subjects.find(instance->statement);
    subject == model.equations().subjects.end() ? priors_.push_back(instance) : add(*instance, *subject->second);
  }
  for (auto& [key, joint] : joints_) {
    std::ranges::stable_sort(joint.members, {}, [&, is_given = is_joint(joint.distribution())](const Member& one) {
      return is_given ? one.year() : one.age();
    });
    if (joint.is_sample() && joint.members.front().year() != joint.members.back().year())
      model.refuse_in(*joint.members[0].instance, joint.distribution(), "a sample has one year. Put it in a loop.");
    for (std::size_t place = 0; place < joint.members.size(); ++place) {
      const Member& member = joint.members[place];
      const auto [found, is_new] = places_.try_emplace({member.array, member.index}, &joint, place);
      if (is_new) continue;
      const Syntax& other = *found->second.first->members[0].instance->statement;
      model.refuse_in(*member.instance, member.instance->left(),
                      fmt::format("{} has a density already, on line {}. Give it one, and check the loops' ranges.",
                                  model.show(member.name()), model.equations().where(other).line));
    }
  }
}

void Densities::add(Instance& instance, const Syntax& subject) {
  Array& array = model_.array(name_in(subject)->name);
  const std::vector<Index> indices = model_.cells_in(instance, subject);
  instance.size = indices.size();
  require_fitting(instance, array);
  const Syntax& distribution = instance.right();
  const bool links_ages = argument_of(distribution, "rho_age") != nullptr;
  for (std::size_t position = 0; position < indices.size(); ++position) {
    // Refuses a state that does not exist, and a table's cell that is out of range.
    if (array.table != nullptr || !array.cells.contains(indices[position]))
      static_cast<void>(model_.cell_in(instance, array, indices[position], subject));
    Index key = indices[is_joint(distribution) ? 0 : position];
    if (links_ages) key = with_label(array.axes, Axis::kAge, key, 0.0);
    Joint& joint = joints_[{instance.statement->position, key}];
    joint.series = {instance.statement->position, with_label(array.axes, Axis::kYear, key, 0.0)};
    joint.members.push_back({&instance, position, &array, indices[position]});
  }
}

void Densities::require_fitting(Instance& instance, const Array& array) {
  const Syntax& distribution = instance.right();
  const auto refuse = [&](std::string_view problem) { model_.refuse_in(instance, distribution, problem); };
  for (const auto& [axis, name] : {std::pair(Axis::kYear, "year"), {Axis::kAge, "age"}}) {
    if (argument_of(distribution, fmt::format("rho_{}", name)) != nullptr && !find_axis(array.axes, axis))
      refuse(fmt::format("'{0}' has no index of {1}s, so it cannot take rho_{1}. Remove that.", array.name, name));
  }
  if (array.table == nullptr && !is_normal(distribution) && !io::is_among(distribution.name, "gamma beta flat"))
    refuse("a state is continuous, and cannot be a count. Use a distribution such as normal() or lognormal().");
  if (array.table != nullptr && distribution.name == "flat") refuse("data cannot be flat. Remove the statement.");
  if (instance.left().is_call("between") && (array.table == nullptr || !is_normal(distribution) ||
                                             is_joint(distribution) || distribution.arguments.size() > 2))
    refuse("between() takes two tables, and normal() or lognormal() with nothing but its two arguments.");
  if (!is_joint(distribution)) return;
  const std::size_t most = distribution.name == "mvnormal" ? kMostInCovariance : kMostClasses;
  if (instance.size == 1 || instance.size > most) {
    refuse(fmt::format("the left side has {} cells. Give {}() from 2 to {}, as in x[y, ages].", instance.size,
                       distribution.name, most));
  }
  if (distribution.name == "mvnormal") model_.count(distribution, instance.size * instance.size * instance.size / 8);
}

std::pair<const Joint*, std::size_t> Densities::joint_of(const CellName& name) const {
  const auto found = places_.find({name.array, name.index});
  return found == places_.end() ? std::pair<const Joint*, std::size_t>() : found->second;
}

std::optional<Expr> Densities::argument(Instance& instance, std::string_view name, std::size_t position) {
  const Syntax* given = argument_of(instance.right(), name);
  if (given == nullptr) return std::nullopt;
  const Expr value = model_.element(instance, *given, position);
  model_.require_unobserved(instance, *given, value);
  return value;
}

Expr Densities::covariance(Instance& instance, std::size_t row, std::size_t column) {
  const Syntax& given = *argument_of(instance.right(), "covariance");
  const std::size_t size = instance.size;
  if (model_.sequence(instance, given).size == 1)
    model_.refuse_in(instance, given, "this is one number. Give the whole matrix, as in S[ages, ages].");
  const Expr value = model_.element(instance, given, std::max(row, column) * size + std::min(row, column), size * size);
  model_.require_unobserved(instance, given, value);
  return value;
}

Densities::Parts Densities::left_of(const Member& member) {
  Instance& instance = *member.instance;
  const Syntax& left = instance.left();
  Expr value = member.is_state()
                   ? model_.left_side(instance, member.position, member.name())
                   : model_.element(instance, left.is_call("between") ? left.arguments[0] : left, member.position);
  if (instance.right().name == "lognormal") value = log_of(value);
  const auto has_own = [](Expr part) { return part.depends_on(Interpreter::kObserved); };
  const auto is_bare = [&](Expr part) {
    return member.is_state() ? part.id() == model_.graph().leaf(Interpreter::kObserved, 0).id()
                             : (part.node().spaces & ~bit(Interpreter::kObserved)) == 0;
  };
  Parts parts{value};
  while (!is_bare(parts.own)) {
    symbolic::Node node = parts.own.node();
    const auto operand = [&](symbolic::NodeId id) {
      return id == symbolic::kNoNode ? Expr() : model_.graph().expr(id);
    };
    Expr a = operand(node.a);
    Expr b = operand(node.b);
    if (node.op == Op::kLog && a.node().op == Op::kMultiply) {
      std::tie(a, b) = std::pair(log_of(operand(a.node().a)), log_of(operand(a.node().b)));
      node.op = Op::kAdd;
    }
    if (node.op == Op::kNegate) std::swap(a, b);
    const bool is_sum = node.op == Op::kAdd || node.op == Op::kSubtract || node.op == Op::kNegate;
    if (!is_sum || has_own(a) == has_own(b) || !is_normal(instance.right())) {
      model_.refuse_in(
          instance, left,
          member.is_state()
              ? fmt::format("this is not {} on the scale that it is declared with, plus or minus other "
                            "terms. For a lognormal state or its log, declare state(scale = \"log\"). For a "
                            "prior on a derived value, write prior(...) ~.",
                            model_.show(member.name()))
              : "here the data are scaled by something that is estimated, which would give a wrong "
                "density. Keep the data alone on the left, and move the rest to the right.");
    }
    const double second = node.op == Op::kAdd ? 1.0 : -1.0;
    parts.rest += parts.sign * (has_own(a) ? second * b : a);
    parts.sign *= has_own(a) ? 1.0 : second;
    parts.own = has_own(a) ? a : b;
  }
  return parts;
}

void Densities::read_shape(Instance& instance, std::size_t position, Variate& variate) {
  const auto given = [&](std::string_view name) { return argument(instance, name, position); };
  const auto needed = [&](std::string_view name) { return required(instance, name, position); };
  if (variate.family == Family::kGamma) {
    variate.prediction = given("mean") ? needed("mean") : needed("shape") / needed("rate");
    variate.sd = given("cv") ? needed("cv") : 1.0 / sqrt(needed("shape"));
  } else {
    const Expr precision = given("mean") ? needed("precision") : needed("shape1") + needed("shape2");
    variate.prediction = given("mean") ? needed("mean") : needed("shape1") / precision;
    variate.sd = 1.0 / sqrt(1.0 + precision);
  }
}

Variate Densities::distribution_of(Instance& instance, std::size_t position) {
  const Syntax& distribution = instance.right();
  const std::string& name = distribution.name;
  const auto needed = [&](std::string_view which) { return required(instance, which, position); };
  const auto number = [&](std::string_view which, double highest) {
    const Expr value = argument(instance, which, position).value_or(0.0);
    if (!value.is_number() || value.number() < 0.0 || value.number() > highest) {
      model_.refuse_in(instance, *argument_of(distribution, which),
                       fmt::format("'{}' cannot be estimated. Give a number from 0 to {:g}.", which, highest));
    }
    return value.number();
  };
  if (name == "normal") return {.prediction = needed("mean"), .sd = needed("sd"), .t3_fraction = number("t3", 1.0)};
  if (name == "lognormal")
    return {.prediction = log_of(needed("median")), .sd = needed("sd"), .t3_fraction = number("t3", 1.0)};
  if (name == "mvnormal") return {.prediction = needed("mean"), .sd = sqrt(covariance(instance, position, position))};
  if (name == "poisson") return {.prediction = needed("mean"), .family = Family::kPoisson};
  if (name == "negative_binomial")
    return {.prediction = needed("mean"), .sd = 1.0 / sqrt(needed("size")), .family = Family::kNegativeBinomial};
  if (name == "binomial") {
    const double trials = number("size", 1e12);
    return {.prediction = trials * needed("prob"), .family = Family::kBinomial, .trials = trials};
  }
  Variate variate{.family = name == "gamma" ? Family::kGamma : Family::kBeta};
  read_shape(instance, position, variate);
  return variate;
}

Marginal Densities::observed(const Member& member) {
  const auto cell = member.array->table->cells.find(member.index);
  if (cell == member.array->table->cells.end()) return {.presence = Presence::kAbsent};
  Instance& instance = *member.instance;
  const std::string& name = instance.right().name;
  static_cast<void>(model_.take_gap());
  const Expr own = left_of(member).own;
  Marginal found{{.value = model_.known(own)}, own.node().op == Op::kLog ? DataScale::kLog : DataScale::kAsItIs};
  if (!is_normal(instance.right()))
    found.scale = io::is_among(name, "gamma beta") ? DataScale::kAsItIs : DataScale::kCount;
  if (instance.left().is_call("between")) {
    Expr upper = model_.known(model_.element(instance, instance.left().arguments[1], member.position));
    if (name == "lognormal") upper = log(upper);
    const double half_width = 0.5 * (upper.number() - found.variate.value.number());
    if (!model_.take_gap() && (!upper.is_number() || !std::isfinite(half_width) || half_width < 0.0)) {
      model_.refuse_in(instance, instance.left(),
                       "these are not two finite bounds from the data, the lower first. Correct them; for an open end, "
                       "give a bound far beyond any likely value.");
    }
    found.variate.value += found.variate.half_width = half_width;
  }
  if (!std::isfinite(found.variate.value.number())) {
    found.presence = std::isnan(cell->second.value) || model_.take_gap() ? Presence::kMissing : Presence::kOutsideScale;
  }
  return found;
}

Marginal Densities::marginal(const Member& member) {
  Marginal found = member.is_state() ? Marginal() : observed(member);
  const Variate data = found.variate;
  Variate& variate = found.variate = distribution_of(*member.instance, member.position);
  variate.value = data.value;
  variate.is_placed_yearly = false;
  if (data.half_width > 0.0)
    std::tie(variate.family, variate.half_width) = std::pair(Family::kCensoredNormal, data.half_width);
  if (variate.family == Family::kBinomial && variate.trials == 0.0 && variate.value.is(0.0))
    found.presence = Presence::kAbsent;
  const Parts left = left_of(member);
  variate.prediction = left.sign * (variate.prediction - left.rest);
  variate.is_skewed =
      variate.family == Family::kNormal && variate.t3_fraction == 0.0 && variate.sd.depends_on(symbolic::Space::kState);
  variate.year = member.year();
  variate.age = member.age();
  return found;
}

std::vector<Marginal> Densities::sample(const Joint& joint) {
  Instance& instance = *joint.members[0].instance;
  std::vector<Marginal> classes;
  double trials = 0.0;
  Expr total;
  for (const Member& member : joint.members) {
    Marginal& own = classes.emplace_back(observed(member));
    own.scale = DataScale::kClassCount;
    own.variate.family = Family::kSampleClass;
    own.variate.year = member.year();
    own.variate.age = member.age();
    trials += own.presence == Presence::kPresent ? own.variate.value.number() : 0.0;
  }
  if (trials == 0.0) {
    for (Marginal& own : classes) own.presence = own.presence == Presence::kAbsent ? own.presence : Presence::kMissing;
    for (Marginal& own : classes) own.variate.prediction = io::kMissing;
    return classes;
  }
  for (std::size_t i = 0; i < classes.size(); ++i) {
    const Member& member = joint.members[i];
    total += classes[i].variate.prediction = required(instance, "prob", member.position);
    if (classes[i].variate.prediction.is(0.0) && classes[i].variate.value.is(0.0)) {
      classes[i].presence = Presence::kAbsent;
    } else if (classes[i].presence != Presence::kPresent || classes[i].variate.prediction.is(0.0)) {
      model_.refuse_in(instance, instance.left(),
                       fmt::format("{} is missing, or has no chance, in a sample that has other counts. Give it a "
                                   "count, such as 0, or leave the class out.",
                                   model_.show(member.name())));
    }
  }
  const Syntax* precision = argument_of(instance.right(), "precision");
  const Expr sd = precision == nullptr ? 0.0 : 1.0 / sqrt(model_.element(instance, *precision, 0, 1));
  if (precision != nullptr) model_.require_unobserved(instance, *precision, sd);
  Expr later;
  for (std::size_t i = classes.size(); i-- > 0;) {
    Variate& variate = classes[i].variate;
    variate.prediction = trials * (variate.prediction / total);
    std::tie(variate.sd, variate.trials, variate.later_classes) = std::tuple(sd, trials, later);
    later += variate.prediction;
  }
  return classes;
}

Correlation Densities::correlation(const Joint& joint, std::span<const std::size_t> places) {
  if (joint.distribution().name == "mvnormal") {
    std::vector<std::vector<Expr>> lower(places.size());
    for (std::size_t i = 0; i < places.size(); ++i) {
      for (const std::size_t other : places.first(i + 1)) {
        lower[i].push_back(
            covariance(*joint.members[0].instance, joint.members[places[i]].position, joint.members[other].position));
      }
    }
    return from_covariance(lower);
  }
  std::vector<Expr> neighbours;
  for (std::size_t i = 1; i < places.size(); ++i) {
    const Member& member = joint.members[places[i]];
    const int apart = member.age() - joint.members[places[i - 1]].age();
    neighbours.push_back(correlation_over(required(*member.instance, "rho_age", member.position), apart));
  }
  return markov(neighbours);
}

std::optional<Expr> Densities::year_correlation(const Member& member) {
  return argument(*member.instance, "rho_year", member.position);
}

double Densities::t3_fraction(const Member& member) {
  return argument(*member.instance, "t3", member.position).value_or(0.0).number();
}

Variate Densities::prior(Instance& instance, std::size_t position) {
  const Syntax& distribution = instance.right();
  if (is_joint(distribution) || distribution.name == "flat" || argument_of(distribution, "rho_year") != nullptr ||
      argument_of(distribution, "rho_age") != nullptr) {
    model_.refuse_in(
        instance, distribution,
        "a prior is on one value at a time, and a parameter without one is flat. Use a plain distribution, "
        "or declare these as states.");
  }
  Variate variate = distribution_of(instance, position);
  const Syntax& left = instance.left();
  variate.value = model_.known(model_.element(instance, left.is_call("prior") ? left.arguments[0] : left, position));
  if (distribution.name == "lognormal") variate.value = log_of(variate.value);
  return variate;
}

}  // namespace shoal::models::custom
