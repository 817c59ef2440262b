// What a custom model reports: its roles, report(), show() and its states.
#include <algorithm>
#include <cmath>
#include <set>

#include "models/custom/declaration.hpp"

namespace shoal::models::custom {
namespace {

/// Those outside the model's years are left out, since their formulas often cannot reach so far.
std::vector<Index> cells_to_report(Interpreter& model, const Syntax& entry) {
  Array& array = model.array(entry.name);
  std::vector<Index> indices = model.all_cells(array, entry);
  std::erase_if(indices, [&](const Index& index) {
    return find_axis(array.axes, Axis::kYear) && array.about->kind == Kind::kDefined &&
           !model.setup().years.contains(array.year_of(index));
  });
  return indices;
}

void report(Declaration& declaration, const Syntax& entry, const std::string& name, symbolic::Substitution& at_start) {
  Interpreter& model = declaration.model;
  Array& array = model.array(entry.name);
  constexpr std::size_t kMostReported = 20'000;
  std::vector<Quantity> found;
  for (const Index& index : cells_to_report(model, entry)) {
    if (declaration.problem.quantities.size() + found.size() == kMostReported)
      model.refuse(entry, fmt::format("over {} values are reported, the limit. Use show() for some.", kMostReported));
    static_cast<void>(model.take_gap());
    const Expr value = model.known(model.cell(array, index, entry));
    const double start = at_start(value).number();
    if ((std::isnan(start) && model.take_gap()) || value.is(0.0)) continue;
    if (!(start > 0.0)) {
      model.refuse(entry,
                   fmt::format("{} is {:g} at the start, but intervals are made on the log scale. Check the starts, "
                               "or if it need not be positive, use show() or report exp() of it.",
                               model.show({&array, index}), start));
    }
    Index others = index;
    const std::optional<std::size_t> axis = find_axis(array.axes, Axis::kYear);
    if (axis) others.erase(others.begin() + static_cast<std::ptrdiff_t>(*axis));
    const int year = axis ? array.year_of(index) : kNone;
    found.push_back({model.setup().texts.show(name, others), year, log_of(value), kNone, year});
  }
  std::ranges::stable_sort(found, {}, &Quantity::name);
  declaration.problem.quantities.insert(declaration.problem.quantities.end(), found.begin(), found.end());
}

void show(Declaration& declaration, const Syntax& entry, const std::string& name) {
  Interpreter& model = declaration.model;
  Array& array = model.array(entry.name);
  for (const Index& index : cells_to_report(model, entry)) {
    // The labels without the array's name and brackets.
    std::string labels = series_name(model.setup().texts, "", array.axes, index);
    if (!labels.empty()) labels = labels.substr(1, labels.size() - 2);
    const int age = label_on(array.axes, find_axis(array.axes, Axis::kRow) ? Axis::kRow : Axis::kAge, index);
    declaration.problem.details.push_back(
        {name, labels, array.year_of(index), age, model.known(model.cell(array, index, entry))});
  }
}

}  // namespace

void declare_reports(Declaration& declaration) {
  Interpreter& model = declaration.model;
  const Equations& equations = model.equations();
  const Roles& roles = equations.roles;
  symbolic::Substitution at_start = declaration.at_start();
  std::map<std::string, std::string> reported;
  const auto add = [&](const Syntax& entry, const std::string& name) {
    const auto [found, is_new] = reported.try_emplace(name, entry.name);
    if (found->second != entry.name)
      model.refuse(entry, fmt::format("two things are reported as '{}'. Rename one.", name));
    if (is_new) report(declaration, entry, name, at_start);
  };
  SeriesRoles& series = declaration.problem.roles = {"", "", "", "", "", roles.fishing_is_harvest_rate};
  for (const auto& [role, name] :
       {std::pair(roles.stock, &series.stock), {roles.fishing, &series.fishing}, {roles.caught, &series.yield}}) {
    if (role == nullptr) continue;
    static_cast<void>(model.all_cells(model.array(role->name), *role));
    if (model.array(role->name).axes != std::vector{Axis::kYear})
      model.refuse(*role, fmt::format("a role takes one value for each year. Define one, as in {}_total[y] = sum(...).",
                                      role->name));
    add(*role, *name = role->name);
  }
  series.rule_stock = series.stock;
  for (const Syntax* entry : equations.reported) add(*entry, entry->label.empty() ? entry->name : entry->label);
  std::set<std::string> shown;
  for (const Syntax* entry : equations.shown) {
    const std::string& name = entry->label.empty() ? entry->name : entry->label;
    if (shown.insert(name).second) show(declaration, *entry, name);
  }
  for (const auto& [name, about] : equations.names) {
    if (about.kind == Kind::kState && shown.insert(name).second) show(declaration, *about.first, name);
  }
}

}  // namespace shoal::models::custom
