#pragma once

#include <vector>

#include "inference/density.hpp"

namespace shoal::inference {

struct MergedTerms {
  /// Each depends on states or data.
  std::vector<Expr> terms;
  /// Terms of the parameters alone, with how often each occurs.
  std::vector<std::pair<Expr, int>> constants;
};

/// Adds each term to another that already involves all its states, if there is one. The catch, the indices and the
/// survival of one age in one year then share their exponentials and write each Hessian entry once.
/// The last `unmerged_count` stay as they are. The sums are built in `graph`, which must be the density's.
MergedTerms merge_terms(const symbolic::Graph& graph, const std::vector<Expr>& terms, int state_count,
                        int unmerged_count = 0);

}  // namespace shoal::inference
