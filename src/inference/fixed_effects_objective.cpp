// The objective of a density that has nothing to integrate out. Its value and adjoint are straight-line programs,
// cut into stages wherever a matrix product comes between them.
#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "inference/objective.hpp"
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
    if (options_.generator != nullptr) {
      options_.generator->schedule({.inputs = objective_.switches.first,
                                    .data = objective_.data.first,
                                    .reported = objective_.generated.first,
                                    .guard = objective_.simulate},
                                   schedule_);
    }
    for (int stage = 1; stage <= last_stage_; ++stage) schedule_forward(stage);
    for (int stage = last_stage_; stage >= 0; --stage) schedule_reverse(stage);

    Program report(*this);
    for (int i = 0; i < objective_.values.count; ++i)
      report.store(report.local(density_.reported[i]), objective_.values.first + i);
    for (int i = 0; i < objective_.residuals.count; ++i)
      report.store(report.local(density_.residuals[i]), objective_.residuals.first + i);
    if (!report.outputs.empty()) report.schedule(at_.report_below);
    return std::move(objective_);
  }

 private:
  /// One program under construction, which knows the variables that it has read.
  struct Program {
    explicit Program(FixedEffectsCompiler& owner)
        : compiler(owner),
          local(*owner.density_.graph, [this](symbolic::Space space, int index) { return leaf(space, index); }) {}

    Expr leaf(symbolic::Space space, int index) {
      const Objective& objective = compiler.objective_;
      if (space == symbolic::Space::kSwitch) {
        return compiler.density_.first_switch < 0
                   ? 1.0
                   : group.read({objective.datum_cell(compiler.density_.first_switch + index)});
      }
      if (space == symbolic::Space::kDatum) {
        const bool fixed = index < objective.data.count &&
                           (compiler.options_.generator == nullptr || !compiler.options_.generator->sets_datum(index));
        return fixed ? compiler.density_.data[index] : group.read({objective.datum_cell(index)});
      }
      const bool is_state = space == symbolic::Space::kState;
      adjoint_cells.push_back((is_state ? compiler.state_adjoints_.first : compiler.at_.marginal_gradient.first) +
                              index);
      return variables.emplace_back(
          group.read({(is_state ? compiler.at_.states : objective.parameters.first) + index}));
    }

    void store(Expr value, kernels::Cell cell) { outputs.push_back({value, symbolic::Write::kStore, {cell}}); }
    void add(Expr value, kernels::Cell cell) { outputs.push_back({value, symbolic::Write::kAccumulate, {cell}}); }
    void schedule(kernels::Cell guard, kernels::Range cleared = {}) {
      compiler.schedule_.add_sweep(
          guard, {compile_pass(group, outputs, compiler.schedule_, symbolic::Order::kAsRecorded)}, cleared);
    }

    FixedEffectsCompiler& compiler;
    symbolic::TermGroup group{{0}};
    symbolic::Substitution local;
    std::vector<Expr> variables;
    std::vector<kernels::Cell> adjoint_cells;
    std::vector<symbolic::Output> outputs;
  };

  void lay_out() {
    lay_out_mailboxes(density_, options_, objective_);
    objective_.fixed_effects_only = true;
    objective_.data = schedule_.allocate(static_cast<int>(density_.data.size()));
    objective_.data_values = density_.data;
    objective_.state_places.resize(density_.state_places.size());
    std::iota(objective_.state_places.begin(), objective_.state_places.end(), 0);
    at_.starts = at_.states = schedule_.allocate(static_cast<int>(density_.state_places.size())).first;
    state_adjoints_ = schedule_.allocate(static_cast<int>(density_.state_places.size()));
    for (const MatrixProduct& product : density_.products) {
      const kernels::Cell input = schedule_.allocate(static_cast<int>(product.inputs.size())).first;
      products_.push_back({product.rows, product.inner(), product.columns(), static_cast<int>(schedule_.numbers.size()),
                           input, at_.states + product.first_state});
      schedule_.numbers.insert(schedule_.numbers.end(), product.matrix.begin(), product.matrix.end());
    }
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
    Program program(*this);
    for_each_input(stage, [&](Expr input, kernels::Cell cell) { program.store(program.local(input), cell); });
    program.schedule(at_.requested);
    for (std::size_t i = 0; i < products_.size(); ++i) {
      if (product_stages_[i] == stage) schedule_.add_product(at_.requested, products_[i]);
    }
  }

  /// Differentiates the stage's terms, and the next stage's inputs weighted by their adjoints, which by now have
  /// taken the inputs' cells.
  void schedule_reverse(int stage) {
    Program program(*this);
    Expr weighted;
    for_each_input(density_.terms.empty() ? -1 : stage + 1, [&](Expr input, kernels::Cell cell) {
      weighted += program.local(input) * program.group.read({cell});
    });
    Expr total;
    for (const Expr& term : density_.terms) {
      if (stage_of(term) == stage) total += program.local(term);
    }
    const bool first = stage == last_stage_;
    if (first) {
      if (state_adjoints_.count > 0) schedule_.add_sweep(at_.requested, {}, state_adjoints_);
      program.store(kernels::kOutcomeDone, at_.outcome);
      program.store(program.group.read({at_.report_below}), at_.reporting);
      program.store(total, at_.marginal);
    } else {
      program.add(total, at_.marginal);
    }
    const std::vector<Expr> slopes = gradient(weighted + total, program.variables);
    for (std::size_t i = 0; i < slopes.size(); ++i) program.add(slopes[i], program.adjoint_cells[i]);
    program.schedule(at_.requested, first ? at_.marginal_gradient : kernels::Range{});

    for (std::size_t i = 0; i < products_.size(); ++i) {
      const kernels::Product& forward = products_[i];
      if (product_stages_[i] != stage || density_.terms.empty()) continue;
      schedule_.add_product(at_.requested,
                            {forward.inner, forward.rows, forward.columns, forward.matrix,
                             state_adjoints_.first + density_.products[i].first_state, forward.input, true});
    }
  }

  const Density& density_;
  const ObjectiveOptions& options_;
  Objective objective_;
  kernels::Schedule& schedule_ = objective_.schedule;
  kernels::NewtonCells& at_ = schedule_.plan.newton;
  kernels::Range state_adjoints_;
  std::vector<kernels::Product> products_;
  std::vector<int> product_stages_;
  std::vector<int> node_stages_;
  int last_stage_ = 0;
};

}  // namespace

Objective compile_fixed_effects_objective(const Density& density, const ObjectiveOptions& options) {
  return FixedEffectsCompiler(density, options).compile();
}

}  // namespace shoal::inference
