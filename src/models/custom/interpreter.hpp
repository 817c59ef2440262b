// Runs a model's loops, and turns any cell of its arrays into an Expr.
//
// The equations are relations, as in BUGS, and not steps. So the loops are run once, only to find which statement gives
// which cell. A cell is worked out when it is first needed, from the cells that its formula names:
//
//   Interpreter model(setup, graph);
//   const Expr ssb = model.cell(model.array("ssb"), {2017.0}, at);
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "language/evaluator.hpp"
#include "models/custom/scales.hpp"
#include "models/custom/setup.hpp"
#include "symbolic/calculus.hpp"

namespace shoal::models::custom {

using language::Sequence;
using language::Vector;

/// Of all that a model computes, with each pass of a loop and each element of a vector counted.
inline constexpr std::size_t kMostOperations = 10'000'000;
inline constexpr std::size_t kMostCells = 500'000;
/// Of operations, through all the definitions that one cell needs and that are not yet worked out.
inline constexpr int kMostChainDepth = 2000;

/// One pass of the loops through a statement.
struct Instance {
  const Syntax* statement = nullptr;
  std::vector<std::pair<std::string_view, double>> loops;
  std::size_t size = 1;                     ///< how many cells it is about
  std::map<const Syntax*, Sequence> parts;  ///< those that have been needed

  [[nodiscard]] const Syntax& left() const { return statement->arguments[0]; }
  [[nodiscard]] const Syntax& right() const { return statement->arguments[1]; }
};

struct Array;

struct CellName {
  const Array* array = nullptr;
  Index index;
};

struct Array {
  struct Cell {
    Instance* instance = nullptr;  ///< that defines or declares it
    std::size_t position = 0;      ///< among that instance's cells
    int leaf = kNone;              ///< of a parameter or a state
    std::optional<Expr> value;
    std::optional<CellName> gap;  ///< a missing value that it is made from
    bool is_busy = false;
  };

  std::string name;
  const Name* about = nullptr;
  const DataTable* table = nullptr;
  std::vector<Axis> axes;
  std::vector<std::set<double>> labels;  ///< by axis
  std::map<Index, Cell> cells;           ///< empty for a table
  /// For a name without indices, which may be a vector. Its cells are made when it is first used.
  Instance* whole = nullptr;
  bool is_busy = false;

  [[nodiscard]] int year_of(const Index& index) const {
    return table != nullptr ? table->year_of(index) : label_on(axes, Axis::kYear, index);
  }
};

/// A parameter or a state. Its place in the list is its leaf's.
struct Unknown {
  Array* array = nullptr;
  Index index;       ///< the first, if it is shared by several
  std::string name;  ///< with the labels of its group
  Instance* instance = nullptr;
  std::size_t position = 0;
};

class Interpreter final : public language::Evaluator {
 public:
  /// Observations are leaves of the space kCell, so that their use can be seen. Leaf 0 is kept for left_side().
  static constexpr symbolic::Space kObserved = symbolic::Space::kCell;

  /// `graph` must outlive this.
  Interpreter(std::shared_ptr<const Setup> setup, symbolic::Graph& graph);

  [[nodiscard]] const Setup& setup() const { return *setup_; }
  [[nodiscard]] const Equations& equations() const { return *setup_->equations; }
  [[nodiscard]] symbolic::Graph& graph() const { return graph_; }
  [[nodiscard]] Array& array(std::string_view name) { return arrays_.find(name)->second; }

  /// Refuses, at `at`, a cell that does not exist or that depends on itself. A missing value is NaN.
  Expr cell(Array& array, const Index& index, const Syntax& at);
  /// The same, with the instance's loops in any message.
  Expr cell_in(Instance& instance, Array& array, const Index& index, const Syntax& at);
  /// All of an array's cells, or for a table, those in the model's years and ages.
  std::vector<Index> all_cells(Array& array, const Syntax& at);
  /// Those that `x` or `x[...]` means in an instance, with the last index changing fastest.
  std::vector<Index> cells_in(Instance& instance, const Syntax& reference);

  /// A part of an instance's statement.
  const Sequence& sequence(Instance& instance, const Syntax& part);
  /// One element of it, where it must have `count` or 1.
  Expr element(Instance& instance, const Syntax& part, std::size_t position, std::size_t count);
  Expr element(Instance& instance, const Syntax& part, std::size_t position) {
    return element(instance, part, position, instance.size);
  }
  /// The left of a `~`, in which the state `subject` is leaf 0 of kObserved.
  Expr left_side(Instance& instance, std::size_t position, const CellName& subject);
  /// With observations as plain numbers.
  Expr known(Expr value) { return value.depends_on(kObserved) ? as_known_(value) : value; }
  /// Refuses a value that depends on observations, apart from through known().
  void require_unobserved(const Instance& instance, const Syntax& part, Expr value);
  [[noreturn]] void refuse_in(const Instance& instance, const Syntax& part, std::string_view problem);

  [[nodiscard]] std::string show(const CellName& name) const {
    return setup_->texts.show(name.array->name, name.index);
  }
  /// A missing value that went into what was computed since the last call.
  std::optional<CellName> take_gap() { return std::exchange(gap_, std::nullopt); }

  std::vector<Unknown> parameters;
  std::vector<Unknown> states;
  std::vector<Instance*> densities;
  std::vector<Instance*> penalties;
  std::set<const DataTable::Cell*> cells_read;
  /// Those that are the subject of a `~`. Others may have been read only as a start value or a covariate.
  std::set<const DataTable::Cell*> cells_with_density;
  /// If it gives a value for a cell, that takes the place of the cell's own.
  std::function<std::optional<Expr>(Array&, const Index&, const Syntax&)> intercept;
  /// If it is set, it gives the values of Equations::timeless.
  std::function<Expr(Instance, const Syntax&)> timeless_value;

 private:
  class Visit;
  using Groups = std::vector<std::vector<double>>;

  // Running the loops.
  void run(const Syntax& statement, Instance& around);
  void define(Instance& instance);
  Groups groups_in(const Syntax& index);
  void add_cell(Array& array, const Index& index, const Array::Cell& cell);
  void find_axes(Array& array) const;

  // Working out cells.
  Sequence look_up(const Syntax& tree) override;
  std::optional<Sequence> own_call(const Syntax& tree) override;
  Expr apply(const Syntax& tree, const language::Function& function, language::Operands operands) override;
  std::optional<double> known_number(Expr value) override;
  [[nodiscard]] std::string circumstances() const override;

  Sequence reference(Array& array, const Syntax& tree);
  std::vector<Index> cells_of(Array& array, const Syntax& tree);
  std::vector<double> labels_in(const Syntax& tree);
  [[nodiscard]] std::vector<double> all_labels(const Array& array, std::size_t axis) const;
  void spread_whole(Array& array, const Syntax& at);
  Expr table_cell(const Array& array, const Index& index, const Syntax& at);
  Expr work_out(Array& array, const Index& index, Array::Cell& cell, const Syntax& at);
  [[noreturn]] void refuse_absent(const Array& array, const Index& index, const Syntax& at) const;
  bool holds(const Syntax& condition);
  std::optional<Sequence> given_name(const Syntax& tree) const;
  std::optional<Sequence> as_timeless(const Syntax& tree);
  Sequence without_missing(const Syntax& tree);

  std::shared_ptr<const Setup> setup_;
  symbolic::Graph& graph_;
  std::map<std::string, Array, std::less<>> arrays_;
  std::deque<Instance> instances_;
  std::size_t cell_count_ = 0;
  bool has_run_ = false;

  const Instance* current_ = nullptr;
  int depth_ = 0;
  std::vector<CellName> chain_;  // Each is waiting for the next.
  std::optional<CellName> subject_;
  std::optional<CellName> gap_;
  std::vector<CellName> observed_{1};  // By leaf.
  std::map<const DataTable::Cell*, Expr> observed_leaves_;
  symbolic::Substitution as_known_;
};

/// While it lasts, names and messages are those of this instance.
class Interpreter::Visit {
 public:
  Visit(Interpreter& interpreter, const Instance& instance)
      : interpreter_(interpreter), earlier_(std::exchange(interpreter.current_, &instance)) {}
  Visit(const Visit&) = delete;
  Visit& operator=(const Visit&) = delete;
  ~Visit() { interpreter_.current_ = earlier_; }

 private:
  Interpreter& interpreter_;
  const Instance* earlier_;
};

/// All ways to take one from each list, with the last changing fastest.
template <class Item>
std::vector<std::vector<Item>> combinations(const std::vector<std::vector<Item>>& lists) {
  std::vector<std::vector<Item>> all(1);
  for (const std::vector<Item>& list : lists) {
    std::vector<std::vector<Item>> longer;
    for (const std::vector<Item>& start : all) {
      for (const Item& item : list) longer.emplace_back(start).push_back(item);
    }
    all = std::move(longer);
  }
  return all;
}

}  // namespace shoal::models::custom
