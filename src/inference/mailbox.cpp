#include "inference/mailbox.hpp"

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
  for (std::size_t i = 0; i < states_.size(); ++i) placed_states_[objective.state_places[i]] = start_states[i];
  batch.broadcast(at_.starts, placed_states_);
  batch.broadcast(objective.data.first, objective.data_values);
}

void Mailbox::post(int lane, const Request& request, bool first_of_job) {
  requests_[lane] = request;
  batch_.write(lane, objective_.parameters.first, request.parameters);
  batch_.write(lane, objective_.switches.first, request.switches);
  set(lane, at_.requested, 1.0);
  set(lane, at_.fresh, first_of_job || request.fresh ? 1.0 : 0.0);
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

  evaluation.ok = true;
  evaluation.value = outbox_[at_.marginal - outbox];
  evaluation.gradient = std::span(outbox_).subspan(at_.marginal_gradient.first - outbox, at_.marginal_gradient.count);
  evaluation.reported = outbox_[at_.reporting - outbox] != 0.0;
  if (!evaluation.reported) return evaluation;

  batch_.read(lane, objective_.schedule.report.first, report_);
  evaluation.values = report_part(objective_.values);
  evaluation.generated = report_part(objective_.generated);
  if (requests_[lane].wants_variances) evaluation.variances = report_part(objective_.variances);
  if (requests_[lane].wants_states) {
    batch_.read(lane, at_.states, placed_states_);
    for (std::size_t i = 0; i < states_.size(); ++i) states_[i] = placed_states_[objective_.state_places[i]];
    evaluation.states = states_;
  }
  if (requests_[lane].wants_factor) {
    const kernels::Band& band = objective_.schedule.plan.band;
    factor_.resize(static_cast<std::size_t>(band.order) * (band.width + 1));
    batch_.read(lane, band.factor, factor_);
    evaluation.factor = factor_;
  }
  return evaluation;
}

}  // namespace shoal::inference
