#include "studies/bayes/quantiles.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <vector>

#include "inference/statistics.hpp"

namespace shoal::studies {
namespace {

constexpr std::array kProbabilities{0.025, 0.5, 0.975};

/// The draws as if sorted, but right only at the ranks that the quantiles need. A posterior has hundreds of values, and
/// counting their draws into bins is several times as fast as selecting among them.
std::vector<double> sorted_where_needed(std::span<const double> draws, double lowest, double range) {
  constexpr int kBins = 1024;
  const double scale = (kBins - 1) / range;
  std::vector<std::uint16_t> bins(draws.size());
  std::array<std::size_t, kBins + 1> firsts{};
  for (std::size_t i = 0; i < draws.size(); ++i)
    ++firsts[1 + (bins[i] = static_cast<std::uint16_t>((draws[i] - lowest) * scale))];
  std::partial_sum(firsts.begin(), firsts.end(), firsts.begin());
  std::array<bool, kBins> is_needed{};
  for (const double probability : kProbabilities) {
    const auto below = static_cast<std::size_t>(probability * static_cast<double>(draws.size() - 1));
    for (const std::size_t rank : {below, below + 1})
      is_needed[std::ranges::upper_bound(firsts, rank) - firsts.begin() - 1] = true;
  }
  std::vector<double> sorted(draws.size());
  auto next = firsts;
  for (std::size_t i = 0; i < draws.size(); ++i) {
    if (is_needed[bins[i]]) sorted[next[bins[i]]++] = draws[i];
  }
  for (int bin = 0; bin < kBins; ++bin) std::sort(sorted.data() + firsts[bin], sorted.data() + next[bin]);
  return sorted;
}

}  // namespace

Quantiles::Quantiles(std::span<const double> draws) {
  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;
  double total = 0.0;
  for (const double draw : draws) {
    lowest = std::min(lowest, draw);
    highest = std::max(highest, draw);
    total += draw;
  }
  const bool can_bin = std::isfinite(total) && std::isfinite(highest - lowest) && highest - lowest > 1e-300;
  std::vector<double> values =
      can_bin ? sorted_where_needed(draws, lowest, highest - lowest) : std::vector(draws.begin(), draws.end());
  const auto at = [&](double probability) {
    return can_bin ? inference::quantile(values, probability) : inference::select_quantile(values, probability);
  };
  lower = at(kProbabilities[0]);
  median = at(kProbabilities[1]);
  upper = at(kProbabilities[2]);
}

}  // namespace shoal::studies
