// The programs that each group of terms contributes to the Laplace approximation (see objective.hpp).
#pragma once

#include <vector>

#include "inference/band_pattern.hpp"
#include "symbolic/compile.hpp"

namespace shoal::inference {

/// Where the programs read and write. A vector over the states or the coefficients is given by its first cell.
struct DerivativeCells {
  kernels::NewtonCells newton;
  kernels::Cell coefficients = 0;
  kernels::Cell adjoints = 0;  ///< derivatives of the marginal in the coefficients
  kernels::Cell matrix = 0;    ///< H, then S in its place
};

class TermDerivatives {
 public:
  /// Differentiates twice, and enters the non-zero second derivatives in the pattern.
  TermDerivatives(symbolic::TermGroup group, kernels::Cell states, BandPattern& pattern);

  /// Follows BandPattern::put_in_order.
  void renumber(const std::vector<int>& new_numbers);

  /// f and df/du, and H if asked.
  std::vector<symbolic::Output> assembly(const DerivativeCells& at, bool with_hessian);
  /// The derivatives of f + g in the states and the coefficients.
  std::vector<symbolic::Output> determinant(const DerivativeCells& at);
  /// The derivatives of -v . df/du in the coefficients.
  std::vector<symbolic::Output> mode_shift(const DerivativeCells& at);

  [[nodiscard]] const symbolic::TermGroup& group() const { return group_; }

 private:
  struct Entry {
    symbolic::Expr value;
    std::size_t row = 0;  ///< among the states of the group
    std::size_t column = 0;
    std::vector<kernels::Cell> numbers;
  };

  /// The cells of an input, moved from one vector to the same places in another.
  [[nodiscard]] std::vector<kernels::Cell> moved(symbolic::Expr input, kernels::Cell from, kernels::Cell to) const;

  symbolic::TermGroup group_;
  std::vector<symbolic::Expr> states_;
  std::vector<symbolic::Expr> coefficients_;
  std::vector<symbolic::Expr> gradient_;
  std::vector<Entry> hessian_;
};

/// The variance a' S a of a group's value, with a its gradient in the states.
class QuantityVariance {
 public:
  /// Enters the pairs of states in the pattern. `group` must outlive this.
  QuantityVariance(symbolic::TermGroup& group, kernels::Cell states, BandPattern& pattern);

  [[nodiscard]] symbolic::Expr value(kernels::Cell matrix) const;

 private:
  symbolic::TermGroup& group_;
  std::vector<symbolic::Expr> gradient_;
  std::vector<std::vector<kernels::Cell>> numbers_;  // The lower triangle, row by row.
};

}  // namespace shoal::inference
