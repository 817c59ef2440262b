// The part of the Interpreter that runs the loops and conditions, and so finds the statement of each cell.
#include <algorithm>
#include <cmath>

#include "io/limits.hpp"
#include "io/text.hpp"
#include "models/custom/interpreter.hpp"

namespace shoal::models::custom {

using symbolic::Space;

Interpreter::Interpreter(std::shared_ptr<const Setup> setup, symbolic::Graph& graph)
    : Evaluator(setup->equations->source, kMostOperations),
      setup_(std::move(setup)),
      graph_(graph),
      as_known_(graph, [this](Space space, int index) {
        if (space != kObserved || index == 0) return graph_.leaf(space, index);
        return Expr(observed_[index].array->table->cells.at(observed_[index].index).value);
      }) {
  for (const auto& [name, about] : equations().names) {
    Array& own = arrays_[name] = {.name = name, .about = &about};
    if (about.kind == Kind::kTable) own.table = &setup_->tables.at(name);
    own.axes = own.table != nullptr ? own.table->axes : std::vector(about.follows_years.size(), Axis::kOther);
    own.labels.resize(own.axes.size());
    if (own.table == nullptr) continue;
    for (const auto& [index, cell] : own.table->cells) {
      for (std::size_t axis = 0; axis < index.size(); ++axis) own.labels[axis].insert(index[axis]);
    }
  }
  Instance outermost;
  run(equations().program, outermost);
  has_run_ = true;
  for (auto& [name, own] : arrays_) {
    if (own.table == nullptr && own.whole == nullptr) find_axes(own);
  }
}

// NOLINTNEXTLINE(misc-no-recursion): the parser limits the depth.
void Interpreter::run(const Syntax& statement, Instance& around) {
  const Visit visit(*this, around);
  count(statement, 1 + around.loops.size());
  const std::vector<Syntax>& parts = statement.arguments;
  if (statement.name == "{") {
    for (const Syntax& part : parts) run(part, around);
  } else if (statement.name == "for") {
    for (const double label : labels_in(parts[1])) {
      around.loops.emplace_back(parts[0].name, label);
      run(parts[2], around);
      around.loops.pop_back();
    }
  } else if (statement.name == "if") {
    const std::size_t taken = holds(parts[0]) ? 1 : 2;
    if (taken < parts.size()) run(parts[taken], around);
  } else if (io::is_among(statement.name, "= ~ penalty")) {
    if (instances_.size() == kMostCells)
      refuse(statement, fmt::format("the loops make over {} statements, the limit. Shorten them.", kMostCells));
    Instance& instance = instances_.emplace_back(&statement, around.loops);
    statement.name == "=" ? define(instance) : (statement.name == "~" ? densities : penalties).push_back(&instance);
  }
}

Interpreter::Groups Interpreter::groups_in(const Syntax& index) {
  Groups groups;
  if (index.is_call("groups")) {
    for (const Syntax& group : index.arguments) groups.push_back(labels_in(group));
    std::erase(groups, std::vector<double>());
  } else {
    for (const double label : labels_in(index)) groups.push_back({label});
  }
  return groups;
}

void Interpreter::define(Instance& instance) {
  const Syntax& left = instance.left();
  Array& own = array(name_in(left)->name);
  const Kind kind = own.about->kind;
  if (kind == Kind::kDefined && !left.is_call("[")) {
    if (own.whole != nullptr) {
      refuse(left, fmt::format("'{0}' is defined already, on line {1}. A name has one value, so inside a loop give it "
                               "the loop's indices, as in {0}[y].",
                               own.name, equations().where(*own.whole->statement).line));
    }
    own.whole = &instance;
    return;
  }
  std::vector<Groups> axes;
  std::size_t size = 1;
  for (std::size_t i = 1; i < left.arguments.size(); ++i) {
    std::size_t labels = 0;
    for (const std::vector<double>& group : axes.emplace_back(groups_in(left.arguments[i]))) labels += group.size();
    size = std::min(size * labels, kMostCells + 1);
    if (cell_count_ + size > kMostCells)
      refuse(left, fmt::format("the model has over {} cells, the limit. Make its arrays smaller.", kMostCells));
    count(left, size * i);
  }
  instance.size = 0;
  for (const Groups& groups : combinations(axes)) {
    Array::Cell cell{.instance = &instance, .position = instance.size++};
    const std::vector<Index> indices = combinations(groups);
    if (kind != Kind::kDefined) {
      std::vector<Unknown>& unknowns = kind == Kind::kState ? states : parameters;
      cell.leaf = static_cast<int>(unknowns.size());
      cell.value = to_natural(scale_of(instance.right()),
                              graph_.leaf(kind == Kind::kState ? Space::kState : Space::kParameter, cell.leaf));
      std::vector<std::string> labels;
      for (std::vector<double> group : groups) {
        // A period keeps its name as a closed loop adds years to it.
        if (group[0] <= setup_->last_real_year && group.back() == setup_->years.last)
          std::erase_if(group, [&](double year) { return year > setup_->last_real_year; });
        labels.push_back(setup_->texts.show_all(group));
      }
      unknowns.push_back({&own, indices[0], labels.empty() ? own.name : own.name + "[" + io::join(labels, ",") + "]",
                          &instance, cell.position});
    }
    for (const Index& index : indices) add_cell(own, index, cell);
  }
}

void Interpreter::add_cell(Array& array, const Index& index, const Array::Cell& cell) {
  const Syntax& left = cell.instance->left();
  const auto [found, is_new] = array.cells.try_emplace(index, cell);
  if (!is_new) {
    refuse(left, fmt::format("{} is given already, on line {}. Give each cell once, and check the ranges of the loops.",
                             show({&array, index}), equations().where(*found->second.instance->statement).line));
  }
  ++cell_count_;
  for (std::size_t axis = 0; axis < index.size(); ++axis) array.labels[axis].insert(index[axis]);
}

void Interpreter::find_axes(Array& array) const {
  constexpr int kNearYears = 100;  // A cohort, say, may be born before the first year.
  constexpr int kOldestAge = 500;
  const Span years = setup_->years;
  for (std::size_t axis = 0; axis < array.axes.size() && !find_axis(array.axes, Axis::kYear); ++axis) {
    const std::set<double>& labels = array.labels[axis];
    if (years.empty() || labels.empty()) continue;
    const bool is_near = *labels.begin() >= years.first - kNearYears && *labels.rbegin() <= years.last + kNearYears;
    const bool spans_years = 2 * std::ssize(labels) > years.count() && *labels.rbegin() > setup_->ages.last &&
                             *labels.begin() >= years.first - 1 && *labels.rbegin() <= years.last + 1;
    if (is_near && (years.first > kOldestAge || array.about->follows_years[axis] || spans_years))
      array.axes[axis] = Axis::kYear;
  }
  for (std::size_t axis = array.axes.size(); axis-- > 0 && !find_axis(array.axes, Axis::kAge);) {
    const std::set<double>& labels = array.labels[axis];
    if (array.axes[axis] == Axis::kOther && !labels.empty() && !Texts::is_text(*labels.rbegin()))
      array.axes[axis] = Axis::kAge;
  }
}

}  // namespace shoal::models::custom
