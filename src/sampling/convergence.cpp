#include "sampling/convergence.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

#include <boost/sort/pdqsort/pdqsort.hpp>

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

/// Values in rising order, each with its position.
using Ranking = std::vector<std::pair<double, std::size_t>>;

/// Ties, as when a chain stays where it is, share the score of their middle rank.
std::vector<double> rank_normalised(const Ranking& order, const std::vector<double>& scores) {
  std::vector<double> normalised(order.size());
  for (std::size_t first = 0, end = 0; first < order.size(); first = end) {
    while (end < order.size() && order[end].first == order[first].first) ++end;
    for (std::size_t i = first; i < end; ++i)
      normalised[order[i].second] = (scores[(first + end - 1) / 2] + scores[(first + end) / 2]) / 2.0;
  }
  return normalised;
}

/// Of the distances from the median. Each half is in order already.
Ranking folded(Ranking order, double median) {
  const auto middle = std::partition_point(order.begin(), order.end(), [&](auto one) { return one.first < median; });
  for (auto& [value, position] : order) value = std::abs(value - median);
  std::reverse(order.begin(), middle);
  std::inplace_merge(order.begin(), middle, order.end(), [](auto a, auto b) { return a.first < b.first; });
  return order;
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

/// `scores` is filled if it is empty.
Convergence diagnose(std::span<const double> draws, int chains, std::vector<double>& scores) {
  const std::size_t length = draws.size() / chains;
  std::vector<double> halves;
  for (std::size_t first = 0; first < draws.size(); first += length) {
    for (const auto half : {draws.subspan(first, length / 2), draws.subspan(first + length - length / 2, length / 2)}) {
      halves.insert(halves.end(), half.begin(), half.end());
    }
  }
  const double none = std::nan("");
  if (!view(halves).allFinite() || view(halves).minCoeff() == view(halves).maxCoeff()) return {none, none, none, none};
  Ranking order(halves.size());
  for (std::size_t i = 0; i < halves.size(); ++i) order[i] = {halves[i], i};
  boost::sort::pdqsort_branchless(order.begin(), order.end(), [](auto a, auto b) { return a.first < b.first; });
  std::vector<double> sorted;
  for (const auto& [value, position] : order) sorted.push_back(value);
  const auto ess_of_quantile = [&](double probability) {
    std::vector<double> is_below(halves.size());
    view(is_below) = (view(halves).array() <= quantile(sorted, probability)).cast<double>();
    return Chains(std::move(is_below), 2 * chains).ess();
  };
  if (scores.empty()) scores = normal_scores(halves.size());
  Chains bulk(rank_normalised(order, scores), 2 * chains);
  const Chains spread(rank_normalised(folded(std::move(order), quantile(sorted, 0.5)), scores), 2 * chains);
  // The median's probability is uncertain by this much, and its error is half the distance between the two quantiles.
  const double error = std::fmin(0.5 / std::sqrt(ess_of_quantile(0.5)), 0.5);
  return {std::max(bulk.rhat(), spread.rhat()), bulk.ess(), std::min(ess_of_quantile(0.05), ess_of_quantile(0.95)),
          (quantile(sorted, 0.5 + error) - quantile(sorted, 0.5 - error)) / 2.0};
}

}  // namespace

Convergence convergence_of(std::span<const double> draws, int chains) {
  std::vector<double> scores;
  return diagnose(draws, chains, scores);
}

std::vector<Convergence> convergence_of_each(std::span<const std::vector<double>> draws, int chains) {
  std::vector<double> scores;
  std::vector<Convergence> found;
  for (const std::vector<double>& values : draws) found.push_back(diagnose(values, chains, scores));
  return found;
}

}  // namespace shoal::sampling
