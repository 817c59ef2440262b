// The part of the Interpreter that works out cells.
#include "models/custom/interpreter.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "io/text.hpp"

namespace shoal::models::custom {
namespace {

Sequence sequence_of_labels(std::span<const double> labels) {
  return language::sequence_of(Vector(labels.begin(), labels.end()));
}

std::vector<double> labels_of(Span span) {
  std::vector<double> labels;
  for (const int label : span) labels.push_back(label);
  return labels;
}

/// They have no derivatives here.
const std::map<std::string, double (*)(double), std::less<>>& functions_of_data() {
  static const std::map<std::string, double (*)(double), std::less<>> all{
      {"floor", [](double x) { return std::floor(x); }},
      {"ceiling", [](double x) { return std::ceil(x); }},
      {"round", [](double x) { return std::nearbyint(x); }},
      {"sin", [](double x) { return std::sin(x); }},
      {"cos", [](double x) { return std::cos(x); }}};
  return all;
}

}  // namespace

// NOLINTBEGIN(misc-no-recursion): work_out() and spread_whole() limit the depth.
Expr Interpreter::cell(Array& array, const Index& index, const Syntax& at) {
  if (subject_ && chain_.empty() && subject_->array == &array && subject_->index == index)
    return to_natural(scale_of(array.cells.at(index).instance->right()), graph_.leaf(kObserved, 0));
  if (const std::optional<Expr> replaced = intercept ? intercept(array, index, at) : std::nullopt) return *replaced;
  if (array.table != nullptr) return table_cell(array, index, at);
  spread_whole(array, at);
  const auto found = array.cells.find(index);
  if (found == array.cells.end()) refuse_absent(array, index, at);
  Array::Cell& own = found->second;
  const Expr value = own.value ? *own.value : work_out(array, index, own, at);
  if (!gap_) gap_ = own.gap;
  return value;
}

Expr Interpreter::work_out(Array& array, const Index& index, Array::Cell& cell, const Syntax& at) {
  if (cell.is_busy) {
    constexpr std::size_t kMostShown = 8;
    std::vector<std::string> names;
    for (const CellName& link : chain_) {
      if (!names.empty() || (link.array == &array && link.index == index)) names.push_back(show(link));
    }
    if (names.size() > kMostShown) names.erase(names.begin() + kMostShown / 2, names.end() - kMostShown / 2);
    refuse(at, fmt::format("{0} depends on itself: {1} needs {0}. Check the indices, or break the circle.",
                           show({&array, index}), io::join(names, " needs ")));
  }
  const Syntax& formula = cell.instance->right();
  depth_ += formula.depth;
  if (depth_ > kMostChainDepth)
    refuse(at, fmt::format("definitions lead over {} operations deep, the limit. Shorten the chain.", kMostChainDepth));
  cell.is_busy = true;
  chain_.push_back({&array, index});
  std::optional<CellName> outer_gap = take_gap();
  const Expr value = element(*cell.instance, formula, cell.position);
  cell.value = value;
  cell.gap = std::exchange(gap_, std::move(outer_gap));
  chain_.pop_back();
  cell.is_busy = false;
  depth_ -= formula.depth;
  return value;
}

void Interpreter::spread_whole(Array& array, const Syntax& at) {
  if (array.whole == nullptr || !array.cells.empty()) return;
  const Syntax& formula = array.whole->right();
  depth_ += formula.depth;
  if (std::exchange(array.is_busy, true) || depth_ > kMostChainDepth)
    refuse(at,
           fmt::format("'{}' depends on itself, or on too long a chain. Give its new value a new name.", array.name));
  chain_.push_back({&array, {}});
  const std::size_t size = array.whole->size = sequence(*array.whole, formula).size;
  chain_.pop_back();
  depth_ -= formula.depth;
  array.is_busy = false;
  if (size > kMostCells) refuse(formula, fmt::format("this has over {} elements, the limit. Shorten it.", kMostCells));
  array.axes.assign(size == 1 ? 0 : 1, Axis::kRow);
  array.labels.resize(array.axes.size());
  for (std::size_t i = 0; i < size; ++i)
    add_cell(array, size == 1 ? Index() : Index{static_cast<double>(i + 1)}, {.instance = array.whole, .position = i});
}

Expr Interpreter::table_cell(const Array& array, const Index& index, const Syntax& at) {
  const auto found = array.table->cells.find(index);
  for (std::size_t axis = 0; axis < index.size() && found == array.table->cells.end(); ++axis) {
    const Span span = array.axes[axis] == Axis::kYear ? setup_->years : setup_->ages;
    const bool is_in_model = array.axes[axis] <= Axis::kAge && index[axis] >= span.first && index[axis] <= span.last &&
                             index[axis] == std::floor(index[axis]);
    if (!is_in_model && !array.labels[axis].contains(index[axis])) refuse_absent(array, index, at);
  }
  const double value = found == array.table->cells.end() ? io::kMissing : found->second.value;
  if (std::isnan(value) && !gap_) gap_ = {&array, index};
  if (found == array.table->cells.end()) return value;
  cells_read.insert(&found->second);
  if (!array.about->is_observed || Texts::is_text(value)) return value;
  const auto [leaf, is_new] = observed_leaves_.try_emplace(&found->second);
  if (is_new) {
    leaf->second = graph_.leaf(kObserved, static_cast<int>(observed_.size()));
    observed_.push_back({&array, index});
  }
  return leaf->second;
}

void Interpreter::refuse_absent(const Array& array, const Index& index, const Syntax& at) const {
  const std::string name = show({&array, index});
  if (!has_run_ && array.table == nullptr) {
    refuse(at, fmt::format("{} is used before it is defined. Loops, conditions and the indices on the left of '=' can "
                           "use only what stands above them, so move its definition up.",
                           name));
  }
  for (std::size_t axis = 0; axis < index.size(); ++axis) {
    if (array.labels[axis].contains(index[axis]) || array.labels[axis].empty()) continue;
    const std::vector<double> labels(array.labels[axis].begin(), array.labels[axis].end());
    refuse(at, fmt::format("{} is out of range: there '{}' has {}. Check the index and the loop's range{}.", name,
                           array.name, io::excerpt(setup_->texts.show_all(labels)),
                           array.table != nullptr ? "" : ", or define that cell too"));
  }
  refuse(at, fmt::format("{} is used, but no statement defines it. Add one, or check the loops and conditions.", name));
}

std::vector<double> Interpreter::labels_in(const Syntax& tree) {
  constexpr double kLargestLabel = 1e6;
  std::vector<double> labels;
  for (const Expr& value : (*this)(tree).all()) {
    const std::optional<double> label = known_number(value);
    if (!label)
      refuse(tree, "an index or a range cannot depend on what is estimated. Make it from data and constants.");
    if (!Texts::is_text(*label) && !(std::abs(*label) < kLargestLabel))
      refuse(tree, fmt::format("this gives {}, which is no index. Check the data that it uses.", *label));
    labels.push_back(*label + 0.0);  // No negative zero.
  }
  return labels;
}

std::vector<double> Interpreter::all_labels(const Array& array, std::size_t axis) const {
  if (array.table != nullptr && array.axes[axis] == Axis::kYear) return labels_of(setup_->years);
  std::vector<double> labels(array.labels[axis].begin(), array.labels[axis].end());
  if (array.table != nullptr && array.axes[axis] == Axis::kAge)
    std::erase_if(labels, [&](double age) { return !setup_->ages.contains(static_cast<int>(std::floor(age))); });
  return labels;
}

std::vector<Index> Interpreter::cells_of(Array& array, const Syntax& tree) {
  spread_whole(array, tree);
  const std::size_t given = tree.is_call("[") ? tree.arguments.size() - 1 : array.axes.size();
  if (given != array.axes.size()) {
    std::vector<std::string> axes;
    for (std::size_t axis = 0; axis < array.axes.size(); ++axis)
      axes.push_back(io::excerpt(setup_->texts.show_all(all_labels(array, axis))));
    refuse(tree, axes.empty() ? fmt::format("'{}' is one number. Leave out the brackets.", array.name)
                              : fmt::format("'{}' has the indices [{}], and {} are given. Give one for each.",
                                            array.name, io::join(axes, "; "), given));
  }
  std::vector<std::vector<double>> axes;
  std::size_t size = 1;
  for (std::size_t axis = 0; axis < given; ++axis) {
    const Syntax* index = tree.is_call("[") ? &tree.arguments[axis + 1] : nullptr;
    if (index != nullptr && is_logical(*index))
      refuse(*index, "an array is indexed by years, ages or names. Pick those, as in x[years[years > 1990]].");
    axes.push_back(index == nullptr || index->kind == Syntax::Kind::kEmpty ? all_labels(array, axis)
                                                                           : labels_in(*index));
    count(tree, (size *= axes.back().size()) * (axis + 1) / 2);
  }
  return combinations(axes);
}

std::vector<Index> Interpreter::all_cells(Array& array, const Syntax& at) {
  if (array.table != nullptr) return cells_of(array, at);
  spread_whole(array, at);
  std::vector<Index> indices;
  for (const auto& [index, own] : array.cells) indices.push_back(index);
  return indices;
}

Expr Interpreter::cell_in(Instance& instance, Array& array, const Index& index, const Syntax& at) {
  const Visit visit(*this, instance);
  return cell(array, index, at);
}

std::vector<Index> Interpreter::cells_in(Instance& instance, const Syntax& reference) {
  const Visit visit(*this, instance);
  return cells_of(array(name_in(reference)->name), reference);
}

Sequence Interpreter::reference(Array& array, const Syntax& tree) {
  const auto indices = std::make_shared<const std::vector<Index>>(cells_of(array, tree));
  return {indices->size(), [this, &array, &tree, indices](std::size_t i) { return cell(array, (*indices)[i], tree); }};
}

std::optional<Sequence> Interpreter::given_name(const Syntax& tree) const {
  if (tree.name == "pi") return language::sequence_of({std::numbers::pi});
  const bool is_of_years = io::is_among(tree.name, "years first_year last_year");
  if (!is_of_years && !io::is_among(tree.name, "ages first_age last_age")) return std::nullopt;
  const Span span = is_of_years ? setup_->years : setup_->ages;
  if (span.empty()) {
    refuse(tree,
           fmt::format("the data have no {0}. Set {0} = [first, last] in [data].", is_of_years ? "years" : "ages"));
  }
  if (tree.name.ends_with('s')) return sequence_of_labels(labels_of(span));
  return language::sequence_of({static_cast<double>(tree.name.starts_with("first") ? span.first : span.last)});
}

std::optional<Sequence> Interpreter::as_timeless(const Syntax& tree) {
  if (!timeless_value || !equations().timeless.contains(&tree)) return std::nullopt;
  return Sequence{1, [this, &tree, around = Instance{current_->statement, current_->loops}](std::size_t) {
                    return timeless_value(around, tree);
                  }};
}

Sequence Interpreter::look_up(const Syntax& tree) {
  if (std::optional<Sequence> timeless = as_timeless(tree)) return std::move(*timeless);
  if (tree.kind == Syntax::Kind::kEmpty) refuse(tree, "this vector has no axes. Give a position, or no brackets.");
  if (tree.kind == Syntax::Kind::kText)
    return language::sequence_of({setup_->texts.find(tree.name).value_or(io::kMissing)});
  if (const auto found = arrays_.find(tree.name); found != arrays_.end()) return reference(found->second, tree);
  if (std::optional<Sequence> given = given_name(tree)) return std::move(*given);
  return language::sequence_of(
      {std::ranges::find(current_->loops, tree.name, [](auto& one) { return one.first; })->second});
}

bool Interpreter::holds(const Syntax& condition) {
  const Sequence values = (*this)(condition);
  const std::optional<double> value = values.size == 1 ? known_number(values.at(0)) : std::nullopt;
  if (!value)
    refuse(condition, "a statement's condition must be one value that the data decide. Otherwise use ifelse().");
  if (std::isnan(*value)) refuse(condition, "this condition is missing. Test for that first, with !is.na().");
  return *value != 0.0;
}

Sequence Interpreter::without_missing(const Syntax& tree) {
  const std::optional<CellName> outer_gap = take_gap();
  Vector values;
  for (const Syntax& argument : std::span(tree.arguments).first(tree.arguments.size() - 1)) {
    for (const Expr& value : (*this)(argument).all()) values.push_back(value);
  }
  if (holds(tree.arguments.back())) {
    std::erase_if(values, [&](Expr value) { return std::isnan(known(value).number()); });
    gap_ = outer_gap;
  }
  return summary(tree, language::functions().at(tree.name), {language::sequence_of(std::move(values))});
}

std::optional<Sequence> Interpreter::own_call(const Syntax& tree) {
  if (std::optional<Sequence> timeless = as_timeless(tree)) return timeless;
  const std::vector<Syntax>& arguments = tree.arguments;
  const Syntax* name = arguments.empty() ? nullptr : name_in(arguments[0]);
  const auto own = name == arguments.data() && name != nullptr ? arrays_.find(name->name) : arrays_.end();
  if (tree.name == "[" && own != arrays_.end() && own->second.whole == nullptr) {
    if (own->second.table == nullptr && own->second.cells.empty()) refuse_absent(own->second, {}, tree);
    return reference(own->second, tree);
  }
  if (tree.name == "if") {
    // Its two sides may differ in length, as when they are ranges.
    const Sequence condition = (*this)(arguments[0]);
    const double value = condition.size == 1 ? known_number(condition.at(0)).value_or(io::kMissing) : io::kMissing;
    if (!std::isnan(value)) return (*this)(arguments[value != 0.0 ? 1 : 2]);
  }
  if (arguments.size() > 1 && arguments.back().label == "na.rm" &&
      io::is_among(tree.name, "min max sum mean median sd"))
    return without_missing(tree);
  if (!io::is_among(tree.name, "is.na known names") && !functions_of_data().contains(tree.name)) return std::nullopt;
  if (arguments.size() != 1)
    refuse(tree, fmt::format("'{}' has {} arguments. Give it 1.", tree.name, arguments.size()));
  if (tree.name == "names") {
    if (own == arrays_.end() || own->second.axes.empty()) refuse(tree, "names() takes an array. Give one's name.");
    return sequence_of_labels(all_labels(own->second, 0));
  }
  const Sequence values = (*this)(arguments[0]);
  if (const auto function = functions_of_data().find(tree.name); function != functions_of_data().end()) {
    return Sequence{values.size, [this, &tree, values, of_number = function->second](std::size_t i) {
                      const Expr value = values.at(i);
                      if (current_ != nullptr) require_unobserved(*current_, tree, value);
                      const std::optional<double> number = known_number(value);
                      if (!number)
                        refuse(tree, fmt::format("{}() takes only data and constants. Remove it.", tree.name));
                      return Expr(of_number(*number));
                    }};
  }
  if (tree.name == "known") return Sequence{values.size, [this, values](std::size_t i) { return known(values.at(i)); }};
  return Sequence{values.size, [this, values](std::size_t i) {
                    std::optional<CellName> outer_gap = take_gap();
                    const bool is_missing = std::isnan(known(values.at(i)).number());
                    gap_ = std::move(outer_gap);
                    return Expr(is_missing ? 1.0 : 0.0);
                  }};
}

const Sequence& Interpreter::sequence(Instance& instance, const Syntax& part) {
  if (const auto found = instance.parts.find(&part); found != instance.parts.end()) return found->second;
  const Visit visit(*this, instance);
  Sequence made = (*this)(part);
  return instance.parts.try_emplace(&part, std::move(made)).first->second;
}

Expr Interpreter::element(Instance& instance, const Syntax& part, std::size_t position, std::size_t count) {
  const std::size_t size = sequence(instance, part).size;
  const Visit visit(*this, instance);
  if (size != count && size != 1) {
    refuse(part,
           fmt::format("this gives {} values, where {} wanted. Check that each array has its indices, or use sum().",
                       size, count == 1 ? "one is" : fmt::format("{} are", count)));
  }
  Sequence& own = instance.parts.at(&part);
  if (size != count) own = own.recycled(count);
  return own.at(position);
}
// NOLINTEND(misc-no-recursion)

Expr Interpreter::left_side(Instance& instance, std::size_t position, const CellName& subject) {
  // The cells that are waiting are not part of this statement, and the subject is itself in any that it needs.
  std::vector<CellName> waiting = std::exchange(chain_, {});
  std::optional<CellName> outer = std::exchange(subject_, subject);
  const Expr value = element(instance, instance.left(), position);
  subject_ = std::move(outer);
  chain_ = std::move(waiting);
  return value;
}

Expr Interpreter::apply(const Syntax& tree, const language::Function& function, language::Operands operands) {
  constexpr symbolic::NodeId kMostNodes = 2 * kMostOperations;
  if (graph_.size() > kMostNodes) count(tree, kMostOperations);
  const auto is_text = [](Expr value) { return Texts::is_text(value.number()); };
  if (!io::is_among(tree.name, "== != if ifelse") && std::ranges::any_of(operands, is_text))
    refuse(tree, "this is arithmetic on text, which can only be compared or be an index. Check the data's columns.");
  if (tree.name == "log") return log_of(operands[0]);
  if (tree.name == "^" && operands[0].is(0.0) && !operands[1].is_number()) return 0.0;
  if (tree.name == "^" && !operands[1].is_number() && is_surely_positive(operands[0]))
    return exp(operands[1] * log_of(operands[0]));
  return function.apply(operands);
}

std::optional<double> Interpreter::known_number(Expr value) { return Evaluator::known_number(known(value)); }

std::string Interpreter::circumstances() const {
  std::vector<std::string> values;
  for (const auto& [name, label] : current_ != nullptr ? current_->loops : Instance().loops)
    values.push_back(fmt::format("{} = {}", name, setup_->texts.show(label)));
  return values.empty() ? "" : "with " + io::join(values) + ", ";
}

void Interpreter::require_unobserved(const Instance& instance, const Syntax& part, Expr value) {
  if (!value.depends_on(kObserved)) return;
  const CellName& used = observed_[symbolic::Walker(graph_).leaves(value, kObserved).back()];
  if (used.array == nullptr) refuse_in(instance, part, "the state appears twice on the left. Move one to the right.");
  refuse_in(instance, part,
            fmt::format("this uses {}, which is an observation, and so changes in a simulation. Use the model's own "
                        "value of it, or write known({}[...]) to keep its real value there.",
                        show(used), used.array->name));
}

void Interpreter::refuse_in(const Instance& instance, const Syntax& part, std::string_view problem) {
  const Visit visit(*this, instance);
  refuse(part, problem);
}

}  // namespace shoal::models::custom
