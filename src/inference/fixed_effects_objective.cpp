// The objective of a density that has nothing to integrate out. Its value and adjoint are straight-line programs,
// cut into stages wherever a matrix product comes between them.
#include <algorithm>
#include <memory>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "inference/objective.hpp"
#include "inference/repeated_parts.hpp"
#include "symbolic/calculus.hpp"
#include "symbolic/compile.hpp"

namespace shoal::inference {
namespace {

class FixedEffectsCompiler {
 public:
  FixedEffectsCompiler(const Density& density, const ObjectiveOptions& options)
      : density_(density), options_(options) {}

  Objective compile() && {
    lay_out();
    find_stages();
    lay_out_adjoints();
    if (options_.generator != nullptr) {
      options_.generator->schedule({.inputs = objective_.switches.first,
                                    .data = objective_.data.first,
                                    .reported = objective_.generated.first,
                                    .guard = objective_.simulate},
                                   schedule_);
    }
    for (int stage = 1; stage <= last_stage_; ++stage) schedule_forward(stage);
    schedule_parts();
    for (int stage = last_stage_; stage >= 0; --stage) schedule_reverse(stage);
    schedule_report();
    compile_programs();
    return std::move(objective_);
  }

 private:
  using Program = std::vector<symbolic::Output>;

  static void store(Program& program, Expr value, kernels::Cell cell) {
    program.push_back({value, symbolic::Write::kStore, {cell}});
  }
  static void add(Program& program, Expr value, kernels::Cell cell) {
    program.push_back({value, symbolic::Write::kAccumulate, {cell}});
  }

  /// An expression of the density, as one over cells.
  Expr local(Expr value) { return (*substitution_)(value); }

  Expr leaf(symbolic::Space space, int index) {
    if (space == symbolic::Space::kSwitch)
      return density_.first_switch < 0 ? 1.0 : group_.read({objective_.datum_cell(density_.first_switch + index)});
    if (space == symbolic::Space::kDatum) {
      const bool fixed =
          index < objective_.data.count && (options_.generator == nullptr || !options_.generator->sets_datum(index));
      return fixed ? density_.data[index] : group_.read({objective_.datum_cell(index)});
    }
    if (space == symbolic::Space::kState) return variable(at_.states + index, adjoints_.first + index);
    return variable(objective_.parameters.first + index, at_.marginal_gradient.first + index);
  }

  Expr variable(kernels::Cell value, kernels::Cell adjoint) {
    adjoint_cells_.push_back(adjoint);
    return variables_.emplace_back(group_.read({value}));
  }

  /// Its pass stays empty until all the programs are known.
  void schedule(Program program, kernels::Cell guard, kernels::Range cleared = {}) {
    programs_.push_back(std::move(program));
    pass_places_.push_back(schedule_.passes.size());
    schedule_.add_sweep(guard, {kernels::Pass{}}, cleared);
  }

  /// A later stage takes up what earlier ones computed. A model of one stage keeps nothing for its report, which is
  /// rare and cheap.
  void compile_programs() {
    substitution_.reset();  // Compiling is the peak of a large model's memory.
    if (options_.free_sources) options_.free_sources();
    std::vector<kernels::Pass> passes;
    if (last_stage_ == 0) {
      for (const Program& program : programs_)
        passes.push_back(compile_pass(group_, program, schedule_, symbolic::Order::kAsRecorded));
    } else {
      passes = compile_in_turn(group_, std::move(programs_), schedule_);
    }
    for (kernels::Pass& forward : std::span(passes).first(last_stage_)) forward.may_store_in_all_lanes = true;
    for (std::size_t i = 0; i < passes.size(); ++i) schedule_.passes[pass_places_[i]] = passes[i];
  }

  void lay_out() {
    lay_out_mailboxes(density_, options_, objective_);
    objective_.fixed_effects_only = true;
    objective_.data = schedule_.allocate(static_cast<int>(density_.data.size()));
    objective_.data_values = density_.data;
    objective_.state_places.resize(density_.state_places.size());
    std::iota(objective_.state_places.begin(), objective_.state_places.end(), 0);
    for (const MatrixProduct& product : density_.products) {
      const kernels::Cell input = schedule_.allocate(static_cast<int>(product.inputs.size())).first;
      products_.push_back({product.rows, product.inner(), product.columns(), static_cast<int>(schedule_.numbers.size()),
                           input, product.first_state});
      schedule_.numbers.insert(schedule_.numbers.end(), product.matrix.begin(), product.matrix.end());
    }
    at_.starts = at_.states = schedule_.allocate(static_cast<int>(density_.state_places.size())).first;
    for (kernels::Product& product : products_) product.output += at_.states;
  }

  /// The repeated parts' cells follow the states, and all those have adjoints in the same order.
  void lay_out_adjoints() {
    using symbolic::Space;
    for (const Expr& part : last_stage_ > 0 ? density_.repeated : std::vector<Expr>()) {
      if (part.node().spaces == bit(Space::kDatum) ||
          (stage_of(part) == last_stage_ && !part.depends_on(Space::kSwitch)))
        parts_.push_back(part);
    }
    repeated_ = std::make_unique<RepeatedParts>(density_, parts_, objective_);
    adjoints_ = schedule_.allocate(schedule_.cells - at_.states);
  }

  /// A product's stage is one after the last stage whose results it reads. Operands precede their users, and a
  /// product's inputs precede its results, so one pass over the graph is enough.
  void find_stages() {
    const symbolic::Graph& graph = *density_.graph;
    node_stages_.assign(graph.size(), 0);
    product_stages_.assign(products_.size(), 0);
    for (symbolic::NodeId id = 0; id < graph.size() && !products_.empty(); ++id) {
      const symbolic::Node& node = graph[id];
      for (const symbolic::NodeId operand : {node.a, node.b}) {
        if (operand != symbolic::kNoNode) node_stages_[id] = std::max(node_stages_[id], node_stages_[operand]);
      }
      if (node.op != symbolic::Op::kLeaf || node.space != symbolic::Space::kState) continue;
      std::size_t i = products_.size() - 1;
      while (density_.products[i].first_state > node.index) --i;
      if (product_stages_[i] == 0) {
        for (const Expr& input : density_.products[i].inputs)
          product_stages_[i] = std::max(product_stages_[i], stage_of(input) + 1);
      }
      node_stages_[id] = product_stages_[i];
      last_stage_ = std::max(last_stage_, product_stages_[i]);
    }
  }

  [[nodiscard]] int stage_of(Expr value) const { return value.is_number() ? 0 : node_stages_[value.id()]; }

  /// Calls `visit` with each input of a stage's products and its cell, a column at a time as models declare them.
  template <class Visitor>
  void for_each_input(int stage, const Visitor& visit) const {
    for (std::size_t i = 0; i < products_.size(); ++i) {
      const kernels::Product& product = products_[i];
      for (int column = 0; column < product.columns && product_stages_[i] == stage; ++column) {
        for (int place = column; place < product.inner * product.columns; place += product.columns)
          visit(density_.products[i].inputs[place], product.input + place);
      }
    }
  }

  void schedule_forward(int stage) {
    Program program;
    for_each_input(stage, [&](Expr input, kernels::Cell cell) { store(program, local(input), cell); });
    for (int i = 0; i < std::ssize(repeated_->coefficients()) && stage == last_stage_; ++i)
      store(program, local(repeated_->coefficients()[i]), repeated_->coefficient_cell(i));
    schedule(std::move(program), at_.requested);
    for (std::size_t i = 0; i < products_.size(); ++i) {
      if (product_stages_[i] == stage) schedule_.add_product(at_.requested, products_[i]);
    }
  }

  /// Later programs read the parts' cells, where they would have computed them.
  void schedule_parts() {
    repeated_->schedule_values();
    for (int i = 0; i < std::ssize(parts_); ++i) {
      const kernels::Cell cell = repeated_->value_cell(i);
      substitution_->bind(parts_[i], variable(cell, cell + adjoints_.count));
    }
  }

  /// Differentiates the stage's terms, and the next stage's inputs weighted by their adjoints, which by now have
  /// taken the inputs' cells.
  void schedule_reverse(int stage) {
    Program program;
    Expr weighted;
    for_each_input(density_.terms.empty() ? -1 : stage + 1,
                   [&](Expr input, kernels::Cell cell) { weighted += local(input) * group_.read({cell}); });
    for (int i = 0; i < std::ssize(repeated_->coefficients()) && stage == 0; ++i)
      weighted += local(repeated_->coefficients()[i]) * group_.read({repeated_->coefficient_cell(i) + adjoints_.count});
    Expr total;
    for (const Expr& term : density_.terms) {
      if (stage_of(term) == stage) total += local(term);
    }
    const bool first = stage == last_stage_;
    if (first) {
      if (adjoints_.count > 0) schedule_.add_sweep(at_.requested, {}, adjoints_);
      store(program, kernels::kOutcomeDone, at_.outcome);
      store(program, group_.read({at_.report_below}), at_.reporting);
      store(program, total, at_.marginal);
    } else {
      add(program, total, at_.marginal);
    }
    const std::vector<Expr> slopes = gradient(weighted + total, variables_);
    for (std::size_t i = 0; i < slopes.size(); ++i) add(program, slopes[i], adjoint_cells_[i]);
    schedule(std::move(program), at_.requested, first ? at_.marginal_gradient : kernels::Range{});
    if (first) repeated_->schedule_adjoints(adjoints_.count);

    for (std::size_t i = 0; i < products_.size(); ++i) {
      const kernels::Product& forward = products_[i];
      if (product_stages_[i] != stage || density_.terms.empty()) continue;
      schedule_.add_product(at_.requested, {forward.inner, forward.rows, forward.columns, forward.matrix,
                                            adjoints_.first + density_.products[i].first_state, forward.input, true});
    }
  }

  void schedule_report() {
    Program program;
    for (int i = 0; i < objective_.values.count; ++i)
      store(program, local(density_.reported[i]), objective_.values.first + i);
    for (int i = 0; i < objective_.residuals.count; ++i)
      store(program, local(density_.residuals[i]), objective_.residuals.first + i);
    if (!program.empty()) schedule(std::move(program), at_.report_below);
  }

  const Density& density_;
  const ObjectiveOptions& options_;
  Objective objective_;
  kernels::Schedule& schedule_ = objective_.schedule;
  kernels::NewtonCells& at_ = schedule_.plan.newton;
  kernels::Range adjoints_;
  std::vector<Expr> parts_;
  std::unique_ptr<RepeatedParts> repeated_;
  std::vector<kernels::Product> products_;
  std::vector<int> product_stages_;
  std::vector<int> node_stages_;
  int last_stage_ = 0;

  // All the programs are over one group's reads.
  symbolic::TermGroup group_{{0}};
  std::unique_ptr<symbolic::Substitution> substitution_ = std::make_unique<symbolic::Substitution>(
      *density_.graph, [this](symbolic::Space space, int index) { return leaf(space, index); });
  std::vector<Expr> variables_;
  std::vector<kernels::Cell> adjoint_cells_;  // By variable.
  std::vector<Program> programs_;
  std::vector<std::size_t> pass_places_;  // By program.
};

}  // namespace

Objective compile_fixed_effects_objective(const Density& density, const ObjectiveOptions& options) {
  return FixedEffectsCompiler(density, options).compile();
}

}  // namespace shoal::inference
