#include "inference/solo_lanes.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace shoal::inference {

SoloLanes::SoloLanes(const Runner& runner, const Objective& objective, std::span<const double> start_states)
    : runner_(runner),
      objective_(objective),
      batch_(*runner.backend, objective.schedule, 1 + runner.probes),
      mailbox_(objective, batch_, start_states),
      has_begun_(batch_.lanes()) {}

void SoloLanes::post(int lane, const Request& request) {
  mailbox_.post(lane, request, !has_begun_[lane]);
  has_begun_[lane] = true;
}

void SoloLanes::post_probes(const Request& request) {
  const std::size_t size = request.parameters.size();
  for (int probe = 0; probe < runner_.probes && !request.probes.empty(); ++probe) {
    post(1 + probe, {.parameters = request.probes.subspan(probe * size, size),
                     .switches = request.switches,
                     .replicate = request.replicate,
                     .fresh = request.fresh,
                     .rebased = request.rebased,
                     .tolerance = request.tolerance});
  }
}

void SoloLanes::run_round() {
  batch_.run_round();
  if (runner_.on_progress) runner_.on_progress(0, 1);
}

void SoloLanes::run(LaneJob& job) {
  std::vector<double> gradients(static_cast<std::size_t>(runner_.probes) * objective_.parameters.count);
  for (std::optional<Request> request = job.start(0); request;) {
    post(0, *request);
    post_probes(*request);
    std::ranges::fill(gradients, std::nan(""));
    std::optional<Evaluation> evaluation;
    while (!evaluation) {
      run_round();
      for (int probe = 0; probe < runner_.probes; ++probe) {
        if (const std::optional<Evaluation> found = mailbox_.collect(1 + probe))
          std::ranges::copy(found->gradient, gradients.begin() + std::ssize(found->gradient) * probe);
      }
      evaluation = mailbox_.collect(0);
    }
    // Where the states have several modes, the probes must stay on the job's.
    if (evaluation->ok) mailbox_.share_states(0);
    evaluation->probe_gradients = gradients;
    request = job.resume(*evaluation);
  }
}

void SoloLanes::evaluate_near(std::span<const double> states, std::int64_t count, const Ask& ask, const Tell& tell) {
  mailbox_.return_to(states);
  std::vector<double> scratch;
  std::vector<int> waiting;
  for (std::int64_t first = 0; first < count; first += batch_.lanes()) {
    for (int lane = 0; lane < batch_.lanes() && first + lane < count; ++lane) {
      Request request = ask(first + lane, scratch);
      request.rebased = true;
      post(waiting.emplace_back(lane), request);
    }
    while (!waiting.empty()) {
      run_round();
      std::erase_if(waiting, [&](int lane) {
        const std::optional<Evaluation> evaluation = mailbox_.collect(lane);
        if (evaluation) tell(first + lane, *evaluation);
        return evaluation.has_value();
      });
    }
  }
}

}  // namespace shoal::inference
