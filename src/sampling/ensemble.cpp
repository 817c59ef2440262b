#include "sampling/ensemble.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "inference/statistics.hpp"
#include "sampling/convergence.hpp"
#include "sampling/regression.hpp"

namespace shoal::sampling {
namespace {

Shared first_shared(const Space& space, std::vector<double> switches) {
  const Coordinates coordinates(space);
  Shared shared{Metric(coordinates.size(), space.dense), coordinates.start(), std::move(switches)};
  if (space.covariance_is_measured) {
    shared.metric.trust_covariance(space.covariance);
  } else if (!space.covariance.empty()) {
    shared.metric.set_covariance(space.covariance);
  }
  return shared;
}

}  // namespace

Ensemble::Ensemble(const Space& space, const SamplerSettings& settings, int reported, std::vector<double> switches,
                   std::int64_t first_chain)
    : space_(space),
      settings_(settings),
      reported_(space.draws_reports ? reported : static_cast<int>(space.start.size())),
      shared_(first_shared(space, std::move(switches))),
      windows_(adaptation_windows(settings.warmup)) {
  chains_.reserve(settings.chains);
  for (int i = 0; i < settings.chains; ++i) chains_.emplace_back(space, settings, shared_, first_chain + i, i);
  begin_warming(0);
}

std::span<double> Ensemble::part(std::vector<double>& row, std::size_t chain) const {
  return std::span(row).subspan(chain * shared_.length, shared_.length);
}

std::int64_t Ensemble::total(std::int64_t Chain::* count) const {
  std::int64_t sum = 0;
  for (const Chain& chain : chains_) sum += chain.*count;
  return sum;
}

int Ensemble::iterations_left() const {
  if (!shared_.is_warming) return shared_.length - chains_[0].length;
  return std::accumulate(windows_.begin() + window_, windows_.end(), settings_.draws);
}

void Ensemble::begin_afresh(int length) {
  shared_.length = length;
  shared_.draw_width = shared_.is_warming || space_.kept < 0 ? reported_ : space_.kept;
  shared_.values.resize(shared_.draw_width + 1 + (shared_.is_warming ? shared_.centre.size() : 0));
  for (std::vector<double>& row : shared_.values) row.assign(chains_.size() * length, 0.0);
  for (Chain& chain : chains_) chain.divergences = chain.cut_short = chain.length = 0;
  gradients_before_draws_ = total(&Chain::gradients);
}

void Ensemble::begin_warming(int window) {
  window_ = window;
  shared_.is_warming = true;
  begin_afresh(windows_[window]);
}

void Ensemble::lengthen(int length) {
  for (std::vector<double>& row : shared_.values) {
    std::vector<double> longer(chains_.size() * length);
    for (std::size_t chain = 0; chain < chains_.size(); ++chain)
      std::ranges::copy(part(row, chain), &longer[chain * length]);
    row = std::move(longer);
  }
  shared_.length = length;
}

bool Ensemble::next_stage() {
  if (std::ranges::any_of(chains_, &Chain::failed)) return false;
  if (!shared_.is_warming) return judge_draws();
  end_window();
  return true;
}

/// The last window tunes the step alone. The one before it keeps its guide, so that the last metric suits that.
void Ensemble::end_window() {
  constexpr int kWindowsOfGrace = 3;
  constexpr int kDrawsIfStuck = 20;  // Enough to show where.
  // Once the metric has been learnt a few times, trajectories that still run to their limit will go on doing so.
  if (window_ >= kWindowsOfGrace && 2 * total(&Chain::cut_short) > std::int64_t{settings_.chains} * shared_.length)
    result_.stop = Draws::Stop::kStuck;
  const auto windows_left = result_.stop == Draws::Stop::kStuck ? 0 : std::ssize(windows_) - 1 - window_;
  // A chain this far below the best is lost in a tail: the log density of a normal varies by only sqrt(size / 2).
  if (windows_left > 1) recall_strays(20.0 + 8.0 * std::sqrt(0.5 * static_cast<double>(shared_.centre.size())));
  if (windows_left > 0) learn_metric();
  if (windows_left > 1 && space_.guide) retune_guide();
  // Chains that share a step take equally long, so no lane waits for a slow one.
  std::vector<double> steps;
  for (const Chain& chain : chains_) steps.push_back(chain.step.settled());
  const double step = inference::select_quantile(steps, 0.5);
  for (Chain& chain : chains_) chain.step.restart(step);

  if (windows_left > 0) return begin_warming(window_ + 1);
  shared_.is_warming = false;
  begin_afresh(result_.stop == Draws::Stop::kStuck ? kDrawsIfStuck : settings_.draws);
}

/// Makes a copy of the best chain out of each whose mean log density in the later half of its draws is lower by so
/// much. Gives their number.
int Ensemble::recall_strays(double most_excess) {
  std::vector<double> levels;
  for (std::size_t chain = 0; chain < chains_.size(); ++chain)
    levels.push_back(inference::mean(part(shared_.values[shared_.draw_width], chain).subspan(shared_.length / 2)));
  const std::size_t best = std::ranges::min_element(levels) - levels.begin();
  int recalled = 0;
  for (std::size_t chain = 0; chain < chains_.size(); ++chain) {
    if (levels[chain] < levels[best] + most_excess) continue;
    chains_[chain].point = chains_[best].point;
    chains_[chain].step = chains_[best].step;
    for (std::vector<double>& row : shared_.values) std::ranges::copy(part(row, best), part(row, chain).begin());
    ++recalled;
  }
  return recalled;
}

void Ensemble::learn_metric() {
  const std::span coordinates = std::span(shared_.values).last(shared_.centre.size());
  std::vector<double> point(coordinates.size());
  for (std::size_t draw = 0; draw < chains_.size() * shared_.length; ++draw) {
    // The first half of the first window is only the way in.
    if (window_ == 0 && std::cmp_less(draw % shared_.length, shared_.length / 2)) continue;
    for (std::size_t i = 0; i < point.size(); ++i) point[i] = coordinates[i][draw];
    shared_.metric.observe(point);
  }
  shared_.centre = shared_.metric.adapt();
}

void Ensemble::retune_guide() {
  const Guide& guide = *space_.guide;
  std::vector<std::vector<double>> regressors;
  for (const int i : guide.regressors) regressors.push_back(shared_.values[i]);
  const Regression regression(std::move(regressors));
  const std::size_t count = guide.responses.size();
  const std::span own = std::span(shared_.switches).last(count * (1 + guide.regressors.size()));
  for (std::size_t i = 0; i < count; ++i) {
    std::vector<double> coefficients;
    for (std::size_t j = i; j < own.size(); j += count) coefficients.push_back(own[j]);
    regression.refit(shared_.values[guide.responses[i]], coefficients);
    for (std::size_t j = 0; j < coefficients.size(); ++j) own[j * count + i] = coefficients[j];
  }
  // These coordinates were making up for the faults of the last guide, and would now do so a second time.
  constexpr double kFarthest = 3.0;
  for (std::size_t i = guide.first_standard; i < shared_.centre.size(); ++i) {
    for (Chain& chain : chains_) chain.point[i] = std::clamp(chain.point[i] - shared_.centre[i], -kFarthest, kFarthest);
    shared_.centre[i] = 0.0;
  }
}

/// Starts a further stage if that is needed and is worth its cost.
bool Ensemble::judge_draws() {
  constexpr double kMostGrowth = 4.0;
  constexpr double kRhatOfDisagreement = 1.1;
  constexpr double kLesserMode = 6.0;  // Its density is a four-hundredth.
  const int length = shared_.length;
  double rhat = 1.0;
  double ess = HUGE_VAL;
  result_.convergence = convergence_of_each(std::span(shared_.values).first(space_.monitored), settings_.chains);
  if (result_.stop == Draws::Stop::kStuck) return false;
  for (const Convergence& found : result_.convergence) {
    rhat = std::fmax(rhat, found.rhat);
    ess = std::fmin(ess, found.ess_bulk);
  }
  const auto spent = static_cast<double>(total(&Chain::gradients));
  if (rhat > kRhatOfDisagreement && result_.retries < settings_.retries && 2.0 * spent < settings_.most_gradients) {
    ++result_.retries;
    // A density stands for a mode's mass only if all modes are about as wide, which a guide sees to.
    if (space_.guide) result_.moved_chains += recall_strays(kLesserMode);
    begin_warming(1);
    return true;
  }
  if (settings_.draws >= settings_.most_draws || (ess >= settings_.wanted_ess && rhat < kGoodRhat)) return false;

  const double cost = (spent - static_cast<double>(gradients_before_draws_)) / length;
  const double affordable = std::min(length + (settings_.most_gradients - spent) / cost, 1.0 * settings_.most_draws);
  if (affordable < length + 1.0) result_.stop = Draws::Stop::kBudget;
  // The ESS grows at best in step with the draws.
  if (ess * std::max(affordable / length, 1.0) < kLeastEss) result_.stop = Draws::Stop::kHopeless;
  if (result_.stop != Draws::Stop::kDone) return false;
  const double growth = std::max(rhat < kGoodRhat ? 1.0 : 1.3, 1.1 * settings_.wanted_ess / ess);
  lengthen(static_cast<int>(std::min(length * std::min(growth, kMostGrowth), affordable)));
  return true;
}

Draws Ensemble::result() && {
  result_.chains = settings_.chains;
  result_.divergences = total(&Chain::divergences);
  result_.cut_short = total(&Chain::cut_short);
  result_.gradients = total(&Chain::gradients);
  if (std::ranges::none_of(chains_, &Chain::failed)) {
    result_.length = shared_.length;
    result_.values = std::move(shared_.values);
    result_.values.resize(shared_.draw_width);
  }
  return std::move(result_);
}

}  // namespace shoal::sampling
