#include "inference/objective.hpp"

#include <algorithm>
#include <utility>

#include "inference/group_cells.hpp"
#include "inference/term_derivatives.hpp"
#include "inference/term_merging.hpp"
#include "symbolic/calculus.hpp"

namespace shoal::inference {
namespace {

using kernels::Cell;
using kernels::Pass;
using kernels::Range;
using kernels::StepKind;
using symbolic::Output;
using symbolic::Space;
using symbolic::TermGroup;
using symbolic::Write;

Range from_to(Cell first, Cell end) { return {first, end - first}; }

class ObjectiveCompiler {
 public:
  ObjectiveCompiler(const Density& density, const ObjectiveOptions& options)
      : density_(density),
        options_(options),
        order_(static_cast<int>(density.state_places.size())),
        merged_(merge_terms(*density.graph, density.terms, order_, density.unmerged_count)),
        pattern_(order_),
        variance_pattern_(order_) {}

  Objective compile() && {
    lay_out_mailboxes(density_, options_, objective_);
    lay_out_search();
    differentiate();
    lay_out_matrices();
    if (options_.generator != nullptr) {
      options_.generator->schedule({objective_.switches.first, objective_.data.first, newton_.starts,
                                    density_.state_places, objective_.generated.first, objective_.simulate},
                                   schedule_);
    }
    compile_terms();
    schedule_search();
    schedule_gradient();
    schedule_report();
    objective_.data_values = density_.data;
    return std::move(objective_);
  }

 private:
  void allocate(std::initializer_list<Cell*> cells, int count = 1) {
    for (Cell* cell : cells) *cell = schedule_.allocate(count).first;
  }

  void lay_out_search() {
    allocate({&newton_.searching, &newton_.has_factor, &newton_.arrived, &newton_.reporting_variances,
              &newton_.constant, &newton_.accepted, &newton_.slope, &newton_.fraction, &newton_.best, &newton_.lost,
              &band_.damping, &band_.definite, &zero_});
    allocate({&newton_.partials}, kernels::kPartials);
    allocate({&newton_.starts, &newton_.anchors, &newton_.states, &newton_.steps, &newton_.directions}, order_);
    objective_.state_places = density_.state_places;
    objective_.data = schedule_.allocate(static_cast<int>(density_.data.size()));
    if (density_.state_ceilings.empty()) return;
    newton_.ceilings = static_cast<int>(schedule_.numbers.size());
    schedule_.numbers.resize(schedule_.numbers.size() + order_);
    for (int i = 0; i < order_; ++i)
      schedule_.numbers[newton_.ceilings + density_.state_places[i]] = density_.state_ceilings[i];
  }

  void differentiate() {
    GroupCells cells(density_, objective_);
    for (TermGroup& group : cells.group(merged_.terms)) terms_.emplace_back(std::move(group), newton_.states, pattern_);
    const std::vector<int> new_numbers = pattern_.put_in_order();
    for (TermDerivatives& term : terms_) term.renumber(new_numbers);
    quantities_ = cells.group(density_.reported);
    if (options_.variances) differentiate_reported(cells);
    at_.coefficients = cells.first_coefficient();
    coefficients_ = cells.coefficients();
  }

  void differentiate_reported(GroupCells& cells) {
    std::vector<Expr> narrow = density_.reported;
    std::vector<Expr> wide_slopes;
    symbolic::Walker walker(*density_.graph);
    for (int i = 0; i < std::ssize(narrow); ++i) {
      const std::vector<int>& own = walker.leaves(narrow[i], Space::kState);
      const auto place_of = [&](int state) { return density_.state_places[state]; };
      if (own.empty()) continue;
      const auto [first, last] = std::ranges::minmax(own, {}, place_of);
      if (place_of(last) - place_of(first) <= pattern_.width()) continue;
      WideQuantity wide{i};
      std::vector<Expr> states;
      for (const int state : own) {
        wide.places.push_back(place_of(state));
        states.push_back(density_.graph->leaf(Space::kState, state));
      }
      for (const Expr& slope : gradient(std::exchange(narrow[i], 0.0), states)) wide_slopes.push_back(slope);
      objective_.wide_quantities.push_back(std::move(wide));
    }
    if (!objective_.wide_quantities.empty()) without_wide_ = cells.group(narrow);
    wide_slopes_ = cells.group(wide_slopes);
    objective_.wide_slopes.count = static_cast<int>(wide_slopes.size());
    for (TermGroup& group : narrow_groups()) variances_.emplace_back(group, newton_.states, variance_pattern_);
  }

  /// The reported values, with the wide ones as zeros.
  std::vector<TermGroup>& narrow_groups() { return objective_.wide_quantities.empty() ? quantities_ : without_wide_; }

  /// Accumulators are neighbours, so that each sweep clears one range.
  void lay_out_matrices() {
    allocate({&at_.adjoints}, static_cast<int>(coefficients_.size()));
    allocate({&newton_.joint});
    allocate({&newton_.gradients}, order_);
    allocate({&at_.matrix}, pattern_.size());
    band_.order = order_;
    band_.width = pattern_.width();
    const int column = band_.width + 1;
    allocate({&band_.window}, column * column);
    band_.factor = schedule_.allocate((order_ + band_.width) * column).first + band_.width * column;
    band_.entries = pattern_.append_entries(at_.matrix, zero_, band_.width, schedule_.indices);
    band_.envelope = pattern_.append_envelope(variance_pattern_, schedule_.indices);
    at_.newton = newton_;
  }

  void add_step(StepKind kind, Cell guard, Range items = {}) { schedule_.steps.push_back({kind, guard, items, {}}); }

  /// The gradient is taken where the last Newton step was, so it can use that step's functions.
  void compile_terms() {
    for (TermDerivatives& term : terms_) {
      chord_passes_.push_back(compile_pass(term.group(), term.assembly(at_, false), schedule_));
      std::vector<std::vector<Output>> programs;
      programs.push_back(term.assembly(at_, true));
      programs.push_back(term.determinant(at_));
      programs.push_back(term.mode_shift(at_));
      const std::vector<Pass> passes = compile_sharing_functions(term.group(), std::move(programs), schedule_);
      newton_passes_.emplace_back(passes[0]).may_store_in_all_lanes = true;
      determinant_passes_.push_back(passes[1]);
      shift_passes_.push_back(passes[2]);
    }
  }

  void add_term_sweep(Cell guard, Range cleared, std::vector<Pass> passes) {
    std::erase_if(passes, [](const Pass& pass) { return pass.code.count == 0; });
    schedule_.add_sweep(guard, passes, cleared);
  }

  /// One program of the parameters, with a single instance: the coefficients, or the way back from their adjoints.
  void add_parameter_sweep(Cell guard, bool reverse) {
    TermGroup group({0});
    std::vector<Expr> parameters(density_.parameter_count);
    for (int i = 0; i < density_.parameter_count; ++i) parameters[i] = group.read({objective_.parameters.first + i});
    symbolic::Substitution local(*density_.graph, [&](Space, int index) { return parameters[index]; });
    std::vector<Output> outputs;
    Expr total;
    if (reverse) {
      for (const auto& [term, count] : merged_.constants) total += count * local(term);
      outputs.push_back({total, Write::kStore, {newton_.constant}});
    }
    for (int i = 0; i < std::ssize(coefficients_); ++i) {
      if (reverse) {
        total += group.read({at_.adjoints + i}) * local(coefficients_[i]);
      } else {
        outputs.push_back({local(coefficients_[i]), Write::kStore, {at_.coefficients + i}});
      }
    }
    if (reverse) {
      Cell target = newton_.marginal_gradient.first;
      for (const Expr& slope : gradient(total, parameters)) outputs.push_back({slope, Write::kStore, {target++}});
    }
    schedule_.add_sweep(guard, {compile_pass(group, outputs, schedule_)});
  }

  /// A step with the last factor costs about half a full one. After a change of parameters it is the first-order
  /// prediction of the new mode; after a long full step it usually makes another unnecessary. Without the second,
  /// several times as many refits of a wrong model stall.
  void schedule_search() {
    add_step(StepKind::kBegin, objective_.in_use);
    add_parameter_sweep(newton_.requested, false);
    const auto first = std::ssize(schedule_.steps);
    add_term_sweep(newton_.has_factor, from_to(newton_.joint, at_.matrix), chord_passes_);
    add_step(StepKind::kSolve, newton_.has_factor);
    add_step(StepKind::kChordUpdate, newton_.has_factor);

    add_term_sweep(newton_.searching, from_to(newton_.joint, at_.matrix + pattern_.size()), newton_passes_);
    add_step(StepKind::kFactor, newton_.searching);
    add_step(StepKind::kSolve, newton_.searching);
    add_step(StepKind::kNewtonUpdate, newton_.searching);
    // Twice in a round, so that few lanes miss the costly gradient steps. A tile that has arrived skips the second.
    const std::vector<kernels::Step> steps(schedule_.steps.begin() + first, schedule_.steps.end());
    schedule_.second_try = {static_cast<int>(schedule_.steps.size()), static_cast<int>(steps.size())};
    schedule_.steps.insert(schedule_.steps.end(), steps.begin(), steps.end());
  }

  void schedule_gradient() {
    add_step(StepKind::kInvert, newton_.arrived, pattern_.append_exports(at_.matrix, schedule_.indices));
    add_term_sweep(newton_.arrived, from_to(at_.adjoints, at_.matrix), determinant_passes_);
    add_step(StepKind::kSolve, newton_.arrived);
    add_term_sweep(newton_.arrived, {}, shift_passes_);
    add_parameter_sweep(newton_.arrived, true);
    add_step(StepKind::kFinish, newton_.arrived);
  }

  /// Stores what `value_of` gives for each group, term by term from the cell `first`.
  template <class Value>
  void add_report_sweep(Cell guard, const std::vector<TermGroup>& groups, Cell first, const Value& value_of) {
    std::vector<Pass> passes;
    for (std::size_t i = 0; i < groups.size(); ++i) {
      const Output output{value_of(i), Write::kStore, symbolic::shifted(groups[i].members(), first)};
      passes.push_back(compile_pass(groups[i], {&output, 1}, schedule_));
    }
    if (!passes.empty()) schedule_.add_sweep(guard, passes);
  }

  void schedule_report() {
    add_report_sweep(newton_.reporting, quantities_, objective_.values.first,
                     [&](std::size_t i) { return quantities_[i].value; });
    if (!options_.variances) return;
    const Cell matrix = schedule_.allocate(variance_pattern_.size()).first;
    const Cell guard = newton_.reporting_variances;
    add_step(StepKind::kInvert, guard, variance_pattern_.append_exports(matrix, schedule_.indices));
    add_report_sweep(guard, narrow_groups(), objective_.variances.first,
                     [&](std::size_t i) { return variances_[i].value(matrix); });
    objective_.wide_slopes = schedule_.allocate(objective_.wide_slopes.count);
    add_report_sweep(guard, wide_slopes_, objective_.wide_slopes.first,
                     [&](std::size_t i) { return wide_slopes_[i].value; });
  }

  const Density& density_;
  const ObjectiveOptions& options_;
  int order_;
  MergedTerms merged_;
  BandPattern pattern_;
  BandPattern variance_pattern_;

  Objective objective_;
  kernels::Schedule& schedule_ = objective_.schedule;
  kernels::NewtonCells& newton_ = schedule_.plan.newton;
  kernels::Band& band_ = schedule_.plan.band;
  DerivativeCells at_;
  Cell zero_ = 0;

  std::vector<Expr> coefficients_;
  std::vector<TermDerivatives> terms_;
  std::vector<Pass> chord_passes_, newton_passes_, determinant_passes_, shift_passes_;
  std::vector<TermGroup> quantities_;
  std::vector<TermGroup> without_wide_;
  std::vector<TermGroup> wide_slopes_;
  std::vector<QuantityVariance> variances_;
};

}  // namespace

void lay_out_mailboxes(const Density& density, const ObjectiveOptions& options, Objective& objective) {
  kernels::Schedule& schedule = objective.schedule;
  kernels::NewtonCells& newton = schedule.plan.newton;
  const auto allocate = [&](std::initializer_list<Cell*> cells) {
    for (Cell* cell : cells) *cell = schedule.allocate(1).first;
  };
  allocate({&objective.in_use, &newton.requested, &newton.fresh, &newton.rebased, &newton.tolerance,
            &newton.report_below, &newton.wants_variances, &objective.simulate, &schedule.plan.replicate});
  objective.parameters = schedule.allocate(density.parameter_count);
  objective.switches = schedule.allocate(density.switch_count);
  schedule.plan.in_use = objective.in_use;
  schedule.inbox = from_to(objective.in_use, schedule.cells);

  allocate({&newton.outcome, &newton.marginal, &newton.iterations, &newton.reporting});
  newton.marginal_gradient = schedule.allocate(density.parameter_count);
  schedule.outbox = from_to(newton.outcome, schedule.cells);

  const auto reported = static_cast<int>(density.reported.size());
  objective.values = schedule.allocate(reported);
  objective.residuals = schedule.allocate(static_cast<int>(density.residuals.size()));
  objective.variances = schedule.allocate(options.variances ? reported : 0);
  objective.generated = schedule.allocate(options.generator != nullptr ? options.generator->reported_count() : 0);
  schedule.report = from_to(objective.values.first, schedule.cells);
}

Objective compile_objective(const Density& density, const ObjectiveOptions& options) {
  return density.fixed_effects_only ? compile_fixed_effects_objective(density, options)
                                    : ObjectiveCompiler(density, options).compile();
}

}  // namespace shoal::inference
