#include "studies/advice/running_quantiles.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace shoal::studies {

void RunningQuantiles::add(std::span<const double> block) {
  constexpr double kSds = 7.0;  // A quantile falls outside its window about once in 10^11 runs.
  const auto size = static_cast<double>(block.size());
  for (std::size_t i = windows_.size(); i < probabilities_.size() && !block.empty(); ++i) {
    const double p = probabilities_[i];
    const double reach = kSds * std::sqrt(size * p * (1.0 - p)) + 2.0;
    const auto at = [&](double rank) { return block[static_cast<std::size_t>(std::clamp(rank, 0.0, size - 1.0))]; };
    windows_.push_back({at(p * size - reach), at(p * size + reach)});
  }
  for (Window& window : windows_) {
    const double low = window.low;
    const double high = window.high;
    std::int64_t below = 0;
    for (const double value : block) {
      below += static_cast<int>(value <= low);
      // One test, and one that is rarely true, so that the branch is predicted.
      if (std::min(value - low, high - value) > 0.0) window.inside.push_back(value);
    }
    window.up_to_low += below;
  }
  count_ += std::ssize(block);
  sum_ = std::accumulate(block.begin(), block.end(), sum_);
}

std::vector<double> RunningQuantiles::quantiles() {
  std::vector<double> found(probabilities_.size(), std::nan(""));
  for (std::size_t i = 0; i < windows_.size(); ++i) {
    Window& window = windows_[i];
    std::sort(window.inside.begin(), window.inside.end());
    const auto at = [&](std::int64_t rank) {
      if (rank < window.up_to_low) return window.low;
      return rank - window.up_to_low < std::ssize(window.inside) ? window.inside[rank - window.up_to_low] : window.high;
    };
    const double position = probabilities_[i] * static_cast<double>(count_ - 1);
    const auto below = static_cast<std::int64_t>(position);
    found[i] = at(below) + (position - static_cast<double>(below)) * (at(below + 1) - at(below));
  }
  return found;
}

}  // namespace shoal::studies
