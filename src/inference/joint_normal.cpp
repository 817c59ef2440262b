#include "inference/joint_normal.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <stdexcept>
#include <utility>

#include "kernels/random.hpp"

namespace shoal::inference {

JointNormal::JointNormal(const Runner& runner, const Objective& objective, const Fit& fit)
    : parameter_count_(fit.parameters.size()),
      places_(objective.fixed_effects_only ? std::vector<int>() : objective.state_places),
      width_(objective.schedule.plan.band.width),
      parameter_axes_(fit.uncertainty.axes) {
  if (objective.fixed_effects_only) return;
  constexpr double kShare = 1e-3;  // Of a standard error, for central differences.
  const auto sides = static_cast<std::int64_t>(2 * parameter_axes_.size());
  std::vector<std::vector<double>> modes(sides + 1);
  const auto ask = [&](std::int64_t job, std::vector<double>& parameters) {
    parameters = fit.parameters;
    for (std::size_t i = 0; job < sides && i < parameters.size(); ++i) {
      parameters[i] += (job % 2 == 0 ? kShare : -kShare) * parameter_axes_[job / 2][i];
    }
    return Request{
        .parameters = parameters, .report_below = kAlways, .wants_states = true, .wants_factor = job == sides};
  };
  evaluate_each(runner, objective, fit.states, sides + 1, ask, [&](std::int64_t job, const Evaluation& evaluation) {
    if (!evaluation.reported) throw std::runtime_error("the states have no mode beside the estimates");
    modes[job].assign(evaluation.states.begin(), evaluation.states.end());
    if (job == sides) factor_.assign(evaluation.factor.begin(), evaluation.factor.end());
  });
  for (std::int64_t side = 0; side < sides; side += 2) {
    std::vector<double>& axis = state_axes_.emplace_back(std::move(modes[side]));
    for (std::size_t i = 0; i < axis.size(); ++i) axis[i] = (axis[i] - modes[side + 1][i]) / (2.0 * kShare);
  }
}

void JointNormal::departure(const std::function<double(int)>& normal, std::vector<double>& parameters,
                            std::vector<double>& states, int first_place) const {
  // With H = L D L', the solution of L' x = D^(-1/2) z has covariance H^-1.
  const auto order = static_cast<int>(places_.size());
  std::vector<double> placed(order);
  for (int row = order - 1; row >= first_place; --row) {
    const double* column = &factor_[static_cast<std::size_t>(row) * (width_ + 1)];
    double later = 0.0;
    for (int below = 1; below <= std::min(width_, order - 1 - row); ++below)
      later += column[below] * placed[row + below];
    placed[row] = std::sqrt(column[0]) * normal(row) - column[0] * later;
  }
  std::vector<double> along(parameter_axes_.size());
  parameters.assign(parameter_count_, 0.0);
  for (int k = 0; k < std::ssize(along); ++k) {
    along[k] = normal(order + k);
    for (std::size_t i = 0; i < parameter_count_; ++i) parameters[i] += along[k] * parameter_axes_[k][i];
  }
  states.resize(order);
  for (int i = 0; i < order; ++i) {
    states[i] = placed[places_[i]];
    for (std::size_t k = 0; places_[i] >= first_place && k < along.size(); ++k)
      states[i] += along[k] * state_axes_[k][i];
  }
}

namespace {

double host_draw(kernels::DrawKind kind, std::uint64_t seed, std::int64_t replicate, Generator::Stream stream) {
  const kernels::Draw draw{kind, static_cast<std::uint32_t>(stream.purpose), static_cast<std::uint32_t>(stream.year),
                           static_cast<std::uint32_t>(stream.index)};
  const double unused = 0.0;
  return kernels::draw_value(seed, static_cast<std::uint32_t>(replicate), draw, &unused);
}

}  // namespace

double normal_draw(std::uint64_t seed, std::int64_t replicate, Generator::Stream stream) {
  return host_draw(kernels::DrawKind::kNormal, seed, replicate, stream);
}

double uniform_draw(std::uint64_t seed, std::int64_t replicate, Generator::Stream stream) {
  return host_draw(kernels::DrawKind::kUniform, seed, replicate, stream);
}

}  // namespace shoal::inference
