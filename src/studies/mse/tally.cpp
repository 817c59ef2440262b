#include "studies/mse/tally.hpp"

#include <algorithm>
#include <cmath>

#include <boost/sort/pdqsort/pdqsort.hpp>

namespace shoal::studies {

void Tally::sort() {
  boost::sort::pdqsort_branchless(items_.begin(), items_.end(),
                                  [](const Item& a, const Item& b) { return a.value < b.value; });
}

// Each value stands at the middle of its weight, and the ends are the smallest and the largest.
double Tally::quantile(double probability, std::span<const double> factors) const {
  const auto gap_after = [&](std::size_t i) {
    const auto weight = [&](const Item& item) {
      return item.weight * (factors.empty() ? 1.0 : factors[item.replicate]);
    };
    return 0.5 * (weight(items_[i]) + weight(items_[i + 1]));
  };
  double left = 0.0;
  for (std::size_t i = 0; i + 1 < items_.size(); ++i) left += gap_after(i);
  left *= probability;
  for (std::size_t i = 0; i + 1 < items_.size(); left -= gap_after(i++)) {
    if (left >= gap_after(i)) continue;
    const double share = left / gap_after(i);
    return share <= 0.0 || items_[i].value == items_[i + 1].value
               ? items_[i].value
               : (1.0 - share) * items_[i].value + share * items_[i + 1].value;
  }
  return items_.empty() ? io::kMissing : items_.back().value;
}

double Tally::value(Centre centre, std::span<const double> factors) const {
  if (centre == Centre::kMedian) return quantile(0.5, factors);
  double sum = 0.0;
  double weights = 0.0;
  for (const Item& item : items_) {
    const double weight = item.weight * (factors.empty() ? 1.0 : factors[item.replicate]);
    sum += weight * item.value;
    weights += weight;
  }
  return sum / weights;
}

// A median's error is Woodruff's: half the distance between the quantiles that are one standard error of the share
// below it to either side.
Tally::Summary Tally::summary(Centre centre) const {
  const double middle = value(centre);
  std::vector<double> pulls(replicate_count_, io::kMissing);
  double weights = 0.0;
  for (const Item& item : items_) {
    double& pull = pulls[item.replicate];
    const double side = item.value > middle ? 0.5 : -0.5;
    pull = (std::isnan(pull) ? 0.0 : pull) +
           (item.weight > 0.0 ? item.weight * (centre == Centre::kMean ? item.value - middle : side) : 0.0);
    weights += item.weight;
  }
  std::erase_if(pulls, [](double pull) { return std::isnan(pull); });
  const auto count = static_cast<double>(pulls.size());
  double squares = 0.0;
  for (const double pull : pulls) squares += pull * pull;
  const double reach = std::sqrt(squares) / weights;
  Summary found{middle, io::kMissing, std::ssize(pulls)};
  if (count < 2.0) return found;
  found.mc_se = centre == Centre::kMean ? reach * std::sqrt(count / (count - 1.0))
                                        : (quantile(0.5 + reach, {}) - quantile(0.5 - reach, {})) / 2.0;
  return found;
}

}  // namespace shoal::studies
