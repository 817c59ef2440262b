#include "symbolic/order.hpp"

#include <cmath>
#include <utility>
#include <vector>

namespace shoal::symbolic {

// max and min give their first operand if either is NaN, so an infinite gate shuts out any value. A NaN that is chosen
// comes out as Inf in one half and -Inf in the other, and so stays NaN.
Expr select(Expr condition, Expr yes, Expr no) {
  if (condition.is_number()) return condition.is(0.0) ? no : yes;
  const Expr gate = HUGE_VAL * sign(condition - 0.5);
  return 0.5 * max(min(gate, yes), min(-gate, no)) + 0.5 * min(max(-gate, yes), max(gate, no));
}

// Batcher's odd-even merge sort. Comparisons that do not lead to the middle are never compiled.
Expr median(std::span<const Expr> values) {
  std::vector<Expr> sorted(values.begin(), values.end());
  const std::size_t size = sorted.size();
  for (std::size_t run = 1; run < size; run *= 2) {
    for (std::size_t gap = run; gap > 0; gap /= 2) {
      for (std::size_t first = gap % run; first + gap < size; first += 2 * gap) {
        for (std::size_t i = first; i < first + gap && i + gap < size; ++i) {
          if (i / (2 * run) != (i + gap) / (2 * run)) continue;
          const Expr lower = min(sorted[i], sorted[i + gap]);
          sorted[i + gap] = max(std::exchange(sorted[i], lower), sorted[i + gap]);
        }
      }
    }
  }
  return size % 2 == 1 ? sorted[size / 2] : 0.5 * (sorted[size / 2 - 1] + sorted[size / 2]);
}

}  // namespace shoal::symbolic
