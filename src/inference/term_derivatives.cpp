#include "inference/term_derivatives.hpp"

#include <span>
#include <utility>

#include "symbolic/calculus.hpp"
#include "symbolic/hessian.hpp"

namespace shoal::inference {
namespace {

using kernels::Cell;
using symbolic::Expr;
using symbolic::Output;
using symbolic::shifted;
using symbolic::Space;
using symbolic::TermGroup;
using symbolic::Write;

/// Each instance's entry of the pattern for a pair of the group's states.
std::vector<Cell> entry_numbers(const TermGroup& group, Expr row, Expr column, Cell states, BandPattern& pattern) {
  std::vector<Cell> numbers(group.instances());
  const std::span<const Cell> rows = group.cells_of(row);
  const std::span<const Cell> columns = group.cells_of(column);
  for (std::size_t i = 0; i < numbers.size(); ++i) numbers[i] = pattern.entry(rows[i] - states, columns[i] - states);
  return numbers;
}

}  // namespace

TermDerivatives::TermDerivatives(TermGroup group, Cell states, BandPattern& pattern)
    : group_(std::move(group)),
      states_(group_.symbols(Space::kState)),
      coefficients_(group_.symbols(Space::kParameter)),
      gradient_(gradient(group_.value, states_)) {
  const std::vector<std::vector<Expr>> rows = lower_hessian(group_.value, gradient_, states_);
  for (std::size_t row = 0; row < states_.size(); ++row) {
    const std::vector<Expr>& second = rows[row];
    for (std::size_t column = 0; column <= row; ++column) {
      if (second[column].is(0.0)) continue;
      hessian_.push_back(
          {second[column], row, column, entry_numbers(group_, states_[row], states_[column], states, pattern)});
    }
  }
}

void TermDerivatives::renumber(const std::vector<int>& new_numbers) {
  for (Entry& entry : hessian_) {
    for (Cell& number : entry.numbers) number = new_numbers[number];
  }
}

std::vector<Cell> TermDerivatives::moved(Expr input, Cell from, Cell to) const {
  return shifted(group_.cells_of(input), to - from);
}

std::vector<Output> TermDerivatives::assembly(const DerivativeCells& at, bool with_hessian) {
  std::vector<Output> outputs{{group_.value, Write::kAccumulate, std::vector(group_.instances(), at.newton.joint)}};
  for (std::size_t i = 0; i < states_.size(); ++i) {
    outputs.push_back({gradient_[i], Write::kAccumulate, moved(states_[i], at.newton.states, at.newton.gradients)});
  }
  if (!with_hessian) return outputs;
  for (const Entry& entry : hessian_) {
    outputs.push_back({entry.value, Write::kAccumulate, shifted(entry.numbers, at.matrix)});
  }
  return outputs;
}

std::vector<Output> TermDerivatives::determinant(const DerivativeCells& at) {
  Expr diagonal;
  Expr off_diagonal;
  std::vector<Expr> steps;
  for (const Expr& state : states_) steps.push_back(group_.read(moved(state, at.newton.states, at.newton.steps)));
  for (const Entry& entry : hessian_) {
    const Expr weight = group_.read(shifted(entry.numbers, at.matrix)) + steps[entry.row] * steps[entry.column];
    (entry.row == entry.column ? diagonal : off_diagonal) += weight * entry.value;
  }
  std::vector<Expr> variables = states_;
  variables.insert(variables.end(), coefficients_.begin(), coefficients_.end());
  const std::vector<Expr> slopes = gradient(group_.value + 0.5 * diagonal + off_diagonal, variables);
  std::vector<Output> outputs;
  for (std::size_t i = 0; i < variables.size(); ++i) {
    outputs.push_back({slopes[i], Write::kAccumulate,
                       i < states_.size() ? moved(variables[i], at.newton.states, at.newton.gradients)
                                          : moved(variables[i], at.coefficients, at.adjoints)});
  }
  return outputs;
}

std::vector<Output> TermDerivatives::mode_shift(const DerivativeCells& at) {
  Expr along;
  for (std::size_t i = 0; i < states_.size(); ++i) {
    along += group_.read(moved(states_[i], at.newton.states, at.newton.directions)) * gradient_[i];
  }
  const std::vector<Expr> slopes = gradient(-along, coefficients_);
  std::vector<Output> outputs;
  for (std::size_t i = 0; i < coefficients_.size(); ++i) {
    outputs.push_back({slopes[i], Write::kAccumulate, moved(coefficients_[i], at.coefficients, at.adjoints)});
  }
  return outputs;
}

QuantityVariance::QuantityVariance(TermGroup& group, Cell states, BandPattern& pattern) : group_(group) {
  const std::vector<Expr> symbols = group.symbols(Space::kState);
  gradient_ = gradient(group.value, symbols);
  for (std::size_t row = 0; row < symbols.size(); ++row) {
    for (std::size_t column = 0; column <= row; ++column) {
      numbers_.push_back(entry_numbers(group, symbols[row], symbols[column], states, pattern));
    }
  }
}

Expr QuantityVariance::value(Cell matrix) const {
  auto numbers = numbers_.begin();
  Expr variance;
  for (std::size_t row = 0; row < gradient_.size(); ++row) {
    Expr earlier;
    for (std::size_t column = 0; column < row; ++column) {
      earlier += group_.read(shifted(*numbers++, matrix)) * gradient_[column];
    }
    variance += gradient_[row] * (2.0 * earlier + group_.read(shifted(*numbers++, matrix)) * gradient_[row]);
  }
  return variance;
}

}  // namespace shoal::inference
