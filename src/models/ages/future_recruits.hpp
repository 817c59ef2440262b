#pragma once

#include <span>
#include <vector>

#include "models/ages/assumptions.hpp"

namespace shoal::models {

/// The recruits of the years to come. Its state is the last log residual, if residuals are correlated, and then, if
/// there are regimes, the present one's multiplier and the years that it has left.
class FutureRecruits {
 public:
  /// The first that it gives are those of `first_year`. Both references must outlive it.
  FutureRecruits(const Assumptions& assumed, const io::Value& settings, FutureContext& context, int first_year);

  struct Year {
    Expr recruits;
    std::vector<Expr> state;
  };
  /// `state` is that of the year before.
  [[nodiscard]] Year in(int year, Expr spawners, std::span<const Expr> state) const;
  [[nodiscard]] bool has_curve() const { return !settings_.curves.empty(); }
  [[nodiscard]] FutureReview review() const;

  std::vector<Expr> first_state;

 private:
  /// SSB and then recruits, or without a curve only recruits.
  [[nodiscard]] std::vector<Expr> history() const;
  void derive(int first_year, bool from_estimates);
  void read_regimes(const io::Value& table);
  [[nodiscard]] Expr expected(Expr spawners) const;
  [[nodiscard]] Expr regime_multiplier(int year, std::span<const Expr> state, std::vector<Expr>& next) const;

  const Assumptions& assumed_;
  const RecruitmentSettings& settings_;
  FutureContext& context_;
  Expr alpha_, beta_, sd_, autocorrelation_, normal_sd_, log_mean_;
  std::vector<Expr> is_on_curve_;  // By kCurves.
  std::vector<Expr> pool_;         // Of recruits, or of innovations.
  std::vector<Expr> regime_multipliers_;
  std::vector<double> regime_chances_;
  Span regime_years_;
};

}  // namespace shoal::models
