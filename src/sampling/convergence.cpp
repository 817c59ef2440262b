#include "sampling/convergence.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

#include "inference/statistics.hpp"
#include "inference/vectors.hpp"

namespace shoal::sampling {

using inference::view;
namespace {

using inference::quantile;

/// The normal scores of ranks 1 to `count`. Each is found by Newton's method from the one before.
std::vector<double> normal_scores(std::size_t count) {
  std::vector<double> scores(count, 0.0);
  double z = 0.0;
  for (std::size_t rank = (count + 1) / 2; rank < count; ++rank) {
    const double above = 1.0 - (static_cast<double>(rank) + 0.625) / (static_cast<double>(count) + 0.25);
    for (double change = 1.0; std::abs(change) > 1e-6; z += change) {
      change = (std::erfc(z / std::numbers::sqrt2) / 2.0 - above) * std::sqrt(2.0 * std::numbers::pi) *
               std::exp(z * z / 2.0);
    }
    scores[rank] = z;
    scores[count - 1 - rank] = -z;
  }
  return scores;
}

/// Ties, as when a chain stays where it is, share the score of their middle rank.
std::vector<double> rank_normalised(const std::vector<double>& values, const std::vector<double>& scores) {
  std::vector<std::pair<double, std::size_t>> order(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) order[i] = {values[i], i};
  std::sort(order.begin(), order.end());
  std::vector<double> normalised(values.size());
  for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
    while (end < order.size() && order[end].first == order[first].first) ++end;
    for (std::size_t i = first; i < end; ++i)
      normalised[order[i].second] = (scores[(first + end - 1) / 2] + scores[(first + end) / 2]) / 2.0;
  }
  return normalised;
}

class Chains {
 public:
  Chains(std::vector<double> values, int chains)
      : centred_(std::move(values)), chains_(chains), length_(std::ssize(centred_) / chains) {
    std::vector<double> means;
    for (int chain = 0; chain < chains; ++chain) {
      means.push_back(part(chain, 0, length_).mean());
      part(chain, 0, length_).array() -= means.back();
    }
    const auto length = static_cast<double>(length_);
    within_ = autocovariance(0) * length / (length - 1.0);
    pooled_ = autocovariance(0) + std::pow(inference::standard_deviation(means), 2.0);
  }

  [[nodiscard]] double rhat() const { return std::sqrt(pooled_ / within_); }

  /// Geyer's initial monotone sequence: sums of pairs of autocorrelations, while they are positive and falling.
  double ess() {
    const auto correlation = [&](std::ptrdiff_t lag) {
      return lag == 0 ? 1.0 : 1.0 - (within_ - autocovariance(lag)) / pooled_;
    };
    double time = -1.0;
    double last_pair = HUGE_VAL;
    for (std::ptrdiff_t lag = 0; lag + 4 < length_; lag += 2) {
      last_pair = std::min(last_pair, correlation(lag) + correlation(lag + 1));
      if (!(last_pair > 0.0)) break;
      time += 2.0 * last_pair;
    }
    const auto count = static_cast<double>(centred_.size());
    return pooled_ > 0.0 ? count / std::max(time, 1.0 / std::log10(count)) : std::nan("");
  }

 private:
  Eigen::Map<Eigen::VectorXd> part(int chain, std::ptrdiff_t first, std::ptrdiff_t count) {
    return {&centred_[chain * length_ + first], count};
  }

  double autocovariance(std::ptrdiff_t lag) {
    double sum = 0.0;
    for (int chain = 0; chain < chains_; ++chain)
      sum += part(chain, 0, length_ - lag).dot(part(chain, lag, length_ - lag));
    return sum / static_cast<double>(centred_.size());
  }

  std::vector<double> centred_;
  int chains_;
  std::ptrdiff_t length_;
  double within_ = 0.0;
  double pooled_ = 0.0;
};

}  // namespace

Convergence convergence_of(std::span<const double> draws, int chains) {
  const std::size_t length = draws.size() / chains;
  std::vector<double> halves;
  for (std::size_t first = 0; first < draws.size(); first += length) {
    for (const auto half : {draws.subspan(first, length / 2), draws.subspan(first + length - length / 2, length / 2)}) {
      halves.insert(halves.end(), half.begin(), half.end());
    }
  }
  const double none = std::nan("");
  if (!std::all_of(halves.begin(), halves.end(), [](double value) { return std::isfinite(value); }))
    return {none, none, none, none};
  std::vector<double> sorted = halves;
  std::sort(sorted.begin(), sorted.end());
  if (sorted.front() == sorted.back()) return {none, none, none, none};
  const auto mapped = [&](const auto& function) {
    std::vector<double> values(halves.size());
    std::transform(halves.begin(), halves.end(), values.begin(), function);
    return values;
  };
  const auto ess_of_quantile = [&](double probability) {
    return Chains(mapped([limit = quantile(sorted, probability)](double value) { return value <= limit ? 1.0 : 0.0; }),
                  2 * chains)
        .ess();
  };
  const std::vector<double> scores = normal_scores(halves.size());
  Chains bulk(rank_normalised(halves, scores), 2 * chains);
  const Chains folded(
      rank_normalised(mapped([median = quantile(sorted, 0.5)](double value) { return std::abs(value - median); }),
                      scores),
      2 * chains);
  // The median's probability is uncertain by this much, and its error is half the distance between the two quantiles.
  const double error = std::fmin(0.5 / std::sqrt(ess_of_quantile(0.5)), 0.5);
  return {std::max(bulk.rhat(), folded.rhat()), bulk.ess(), std::min(ess_of_quantile(0.05), ess_of_quantile(0.95)),
          (quantile(sorted, 0.5 + error) - quantile(sorted, 0.5 - error)) / 2.0};
}

}  // namespace shoal::sampling
