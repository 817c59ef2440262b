#include "inference/mailbox.hpp"

#include <cmath>
#include <optional>

#include "inference/vectors.hpp"

namespace shoal::inference {

Mailbox::Mailbox(const Objective& objective, kernels::Batch& batch, std::span<const double> start_states)
    : objective_(objective),
      at_(objective.schedule.plan.newton),
      batch_(batch),
      requests_(batch.lanes()),
      outbox_(objective.schedule.outbox.count),
      report_(objective.schedule.report.count),
      placed_states_(objective.state_places.size()),
      states_(objective.state_places.size()) {
  broadcast_states(at_.starts, start_states);
  batch.broadcast(objective.data.first, objective.data_values);
}

void Mailbox::broadcast_states(kernels::Cell first, std::span<const double> states) {
  for (std::size_t i = 0; i < states_.size(); ++i) placed_states_[objective_.state_places[i]] = states[i];
  batch_.broadcast(first, placed_states_);
}

void Mailbox::return_to(std::span<const double> states) {
  for (const kernels::Cell first : {at_.starts, at_.anchors, at_.states}) broadcast_states(first, states);
}

void Mailbox::post(int lane, const Request& request, bool first_of_job) {
  requests_[lane] = request;
  batch_.write(lane, objective_.parameters.first, request.parameters);
  batch_.write(lane, objective_.switches.first, request.switches);
  set(lane, at_.requested, 1.0);
  set(lane, at_.fresh, first_of_job || request.fresh ? 1.0 : 0.0);
  set(lane, at_.rebased, request.rebased ? 1.0 : 0.0);
  set(lane, at_.tolerance, request.tolerance);
  set(lane, at_.report_below, request.report_below);
  set(lane, at_.wants_variances, request.wants_variances ? 1.0 : 0.0);
  if (!first_of_job) return;
  set(lane, objective_.in_use, 1.0);
  set(lane, objective_.simulate, request.replicate ? 1.0 : 0.0);
  set(lane, objective_.schedule.plan.replicate, request.replicate.value_or(0));
}

std::span<const double> Mailbox::report_part(kernels::Range part) const {
  return std::span(report_).subspan(part.first - objective_.schedule.report.first, part.count);
}

std::optional<Evaluation> Mailbox::collect(int lane) {
  set(lane, at_.requested, 0.0);
  set(lane, objective_.simulate, 0.0);
  const kernels::Cell outbox = objective_.schedule.outbox.first;
  batch_.read(lane, outbox, outbox_);
  const double outcome = outbox_[at_.outcome - outbox];
  if (outcome == 0.0) return std::nullopt;
  Evaluation evaluation;
  if (outcome != kernels::kOutcomeDone) return evaluation;

  evaluation.value = outbox_[at_.marginal - outbox];
  evaluation.gradient = std::span(outbox_).subspan(at_.marginal_gradient.first - outbox, at_.marginal_gradient.count);
  evaluation.newton_steps = static_cast<int>(outbox_[at_.iterations - outbox]);
  evaluation.ok = std::isfinite(evaluation.value + view(evaluation.gradient).sum());
  if (!evaluation.ok) return Evaluation();
  evaluation.reported = outbox_[at_.reporting - outbox] != 0.0;
  if (!evaluation.reported) return evaluation;

  batch_.read(lane, objective_.schedule.report.first, report_);
  evaluation.values = report_part(objective_.values);
  evaluation.residuals = report_part(objective_.residuals);
  evaluation.generated = report_part(objective_.generated);
  if (requests_[lane].wants_variances) evaluation.variances = report_part(objective_.variances);
  if (requests_[lane].wants_states) {
    batch_.read(lane, at_.states, placed_states_);
    for (std::size_t i = 0; i < states_.size(); ++i) states_[i] = placed_states_[objective_.state_places[i]];
    evaluation.states = states_;
  }
  const bool wide = requests_[lane].wants_variances && !objective_.wide_quantities.empty();
  if (wide || requests_[lane].wants_factor) {
    const kernels::Band& band = objective_.schedule.plan.band;
    factor_.resize(static_cast<std::size_t>(band.order) * (band.width + 1));
    batch_.read(lane, band.factor, factor_);
    evaluation.factor = factor_;
  }
  if (wide) add_wide_variances(lane);
  return evaluation;
}

/// With H = L D L' and y = L^-1 a, the variance a' H^-1 a is the sum of y^2 / D.
void Mailbox::add_wide_variances(int lane) {
  const kernels::Band& band = objective_.schedule.plan.band;
  std::vector<double> slopes(objective_.wide_slopes.count);
  batch_.read(lane, objective_.wide_slopes.first, slopes);
  auto slope = slopes.begin();
  for (const WideQuantity& quantity : objective_.wide_quantities) {
    std::vector<double> y(band.order + band.width, 0.0);
    for (const int place : quantity.places) y[place] = *slope++;
    double& variance = report_[objective_.variances.first - objective_.schedule.report.first + quantity.index];
    for (int row = 0; row < band.order; ++row) {
      const double* column = &factor_[static_cast<std::size_t>(row) * (band.width + 1)];
      const double scaled = y[row] * column[0];
      variance += y[row] * scaled;
      for (int below = 1; scaled != 0.0 && below <= band.width; ++below) y[row + below] -= column[below] * scaled;
    }
  }
}

void Mailbox::share_states(int lane) {
  batch_.read(lane, at_.states, placed_states_);
  batch_.broadcast(at_.states, placed_states_);
}

}  // namespace shoal::inference
