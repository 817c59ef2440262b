// What can be wrong with a custom model's densities, once they are all declared.
#include <algorithm>
#include <cmath>
#include <set>

#include "io/text.hpp"
#include "models/custom/declaration.hpp"
#include "models/likelihood.hpp"

namespace shoal::models::custom {
namespace {

/// The first missing value that a member's density is made from.
std::optional<CellName> gap_in(Declaration& declaration, const Member& member) {
  Interpreter& model = declaration.model;
  // A sequence keeps some of its values, and would not come upon the gap again.
  Instance fresh{member.instance->statement, member.instance->loops, member.instance->size};
  static_cast<void>(model.take_gap());
  for (const Syntax& argument : fresh.right().arguments) {
    const std::size_t size = model.sequence(fresh, argument).size;
    if (size > 0) static_cast<void>(model.element(fresh, argument, std::min(member.position, size - 1), size));
  }
  return model.take_gap();
}

[[noreturn]] void refuse_undefined(Declaration& declaration, std::size_t which, symbolic::Substitution& at_start) {
  const Variate& variate = declaration.problem.variates[which];
  const Member& member = *declaration.members[which];
  const auto value_of = [&](Expr part) { return at_start(part).number(); };
  std::string cause;
  if (const std::optional<CellName> gap = gap_in(declaration, member)) {
    const DataTable& table = *gap->array->table;
    const auto cell = table.cells.find(gap->index);
    cause = fmt::format("It needs {}, which is missing ({}). Give that value, or narrow the years or the ages.",
                        declaration.model.show(*gap),
                        table.where.at(cell == table.cells.end() ? 0 : cell->second.place.line).text());
  } else if (!std::isfinite(value_of(variate.prediction))) {
    cause =
        "Its centre has no value, as with the log of a number that is not positive. Check the formula and the starts.";
  } else if (variate.is_normal() && !(value_of(variate.sd) > 0.0)) {
    cause =
        "Its sd is not positive, or a correlation is not between -1 and 1. Declare them with positive() and "
        "correlation().";
  } else {
    cause = fmt::format(
        "The value is {:g} and the mean {:g}, and one of them or another argument is outside what {}() "
        "allows. Check the data and the starts.",
        value_of(variate.value), value_of(variate.prediction), member.instance->right().name);
  }
  declaration.model.refuse_in(
      *member.instance, member.instance->right(),
      fmt::format("the density of {} is undefined at the start. {}", declaration.show(member), cause));
}

bool is_possible(const Variate& variate, double value) {
  const bool is_count = !variate.is_normal() && variate.family != Family::kGamma && variate.family != Family::kBeta;
  return !is_count || (value >= 0.0 && (variate.family != Family::kBinomial || value <= variate.trials));
}

void require_informed(Declaration& declaration) {
  const Problem& problem = declaration.problem;
  const std::vector<double> information = rough_information(problem);
  for (std::size_t i = 0; i < information.size(); ++i) {
    if (information[i] > 0.0 || problem.parameters[i].bounds.fixed()) continue;
    const Unknown& parameter = declaration.model.parameters[i];
    declaration.model.refuse_in(*parameter.instance, parameter.instance->left(),
                                fmt::format("nothing informs {}: no density that has data uses it. Use it, share it "
                                            "with groups(), or remove it.",
                                            parameter.name));
  }
}

/// The searches take steps that suit logs, and standard errors come from differences of a fixed size.
void warn_of_scales(Declaration& declaration) {
  constexpr double kLargest = 200.0;
  constexpr double kSmallest = 1e-4;
  std::set<const Syntax*> warned;
  const auto judge = [&](const Unknown& unknown, double start, double smallest) {
    const double size = std::abs(start);
    if (scale_of(unknown.instance->right()) != Scale::kIdentity || size == 0.0 || (size > smallest && size < kLargest))
      return;
    if (!warned.insert(unknown.instance->statement).second) return;
    declaration.warnings.emplace_back(declaration.model.equations().where(*unknown.instance->statement),
                                      fmt::format("{} starts at {:g}, but the fit works best with values near 1. "
                                                  "Estimate it on the log scale, or in other units.",
                                                  unknown.name, start));
  };
  const Problem& problem = declaration.problem;
  for (std::size_t i = 0; i < problem.parameters.size(); ++i) {
    if (!problem.parameters[i].bounds.fixed())
      judge(declaration.model.parameters[i], problem.parameters[i].start, kSmallest);
  }
  for (std::size_t i = 0; i < declaration.model.states.size(); ++i)
    judge(declaration.model.states[i], problem.states[i].start, 0.0);
}

/// A loop that is one short, or that runs backwards, would drop data without a word.
void warn_of_unused(Declaration& declaration) {
  Interpreter& model = declaration.model;
  const Equations& equations = model.equations();
  std::set<const Syntax*> reached;
  for (const Instance* instance : model.densities) {
    if (instance->size > 0) reached.insert(instance->statement);
  }
  for (const Syntax* density : equations.densities) {
    if (!reached.contains(density))
      declaration.warnings.emplace_back(equations.where(*density),
                                        "this density is never reached: its loops or conditions leave it no cells.");
  }
  for (const auto& [name, about] : equations.names) {
    if (!about.is_observed) continue;
    const Array& array = model.array(name);
    std::vector<std::string> unused;
    for (const auto& [index, cell] : array.table->cells) {
      const int age = label_on(array.axes, Axis::kAge, index);
      if (!std::isnan(cell.value) && !model.cells_with_density.contains(&cell) &&
          (age == kNone || model.setup().ages.contains(age)))
        unused.push_back(model.show({&array, index}));
    }
    if (unused.empty()) continue;
    declaration.warnings.emplace_back(
        equations.where(*about.first),
        fmt::format("{} values of '{}' have no density, such as {}, so they are not fitted.", unused.size(), name,
                    unused.front()));
  }
}

}  // namespace

void check_densities(Declaration& declaration) {
  const Problem& problem = declaration.problem;
  const Equations& equations = declaration.model.equations();
  if (problem.observed_count() == 0) {
    refuse(equations.source.where,
           "no data have a density, so there is nothing to fit. Add a statement such as index[y] ~ lognormal(q * B[y], "
           "sd).");
  }
  if (problem.parameters.empty())
    refuse(equations.source.where, "the model has no parameter. Declare one, as in q = positive(start = 1).");
  symbolic::Substitution at_start = declaration.at_start();
  for (std::size_t i = 0; i < problem.variates.size(); ++i) {
    const Variate& variate = problem.variates[i];
    const bool is_defined = std::isfinite(at_start(problem.density(variate).total() + variate.prediction).number());
    if (!is_defined || !is_possible(variate, at_start(variate.value).number()))
      refuse_undefined(declaration, i, at_start);
  }
  require_informed(declaration);
  warn_of_scales(declaration);
  warn_of_unused(declaration);
}

}  // namespace shoal::models::custom
