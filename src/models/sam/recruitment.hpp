// SAM's models of mean recruitment, by their codes in a model.cfg and their names in a study.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "symbolic/expr.hpp"

namespace shoal::models::sam {

using symbolic::Expr;

// The codes whose recruits do not depend on SSB.
inline constexpr int kRandomWalk = 0;
inline constexpr int kConstantMean = 3;
inline constexpr int kAutoregressiveMean = 62;

struct RecruitmentParameter {
  std::string label;
  /// The start is `start` plus `per_log_ssb` times the log of the mean SSB, so that it suits any units.
  double start = 0.0;
  double per_log_ssb = 0.0;
  bool is_log = true;
};

/// What makes recruits per spawner fall at low SSB.
enum class Depensation : std::uint8_t { kNone, kHyperbolic, kThreshold };

struct RecruitmentModel {
  int code = 0;
  std::string name;
  /// Empty for kConstantMean, which has one for each period.
  std::vector<RecruitmentParameter> parameters;
  int level = 0;  ///< the parameter that is added to log recruits
  /// Null unless recruits depend on SSB.
  Expr (*curve)(std::span<const Expr> parameters, Expr ssb) = nullptr;
  Depensation depensation = Depensation::kNone;

  [[nodiscard]] Expr log_recruits(std::span<const Expr> values, Expr ssb) const;
};

const std::vector<RecruitmentModel>& recruitment_models();
/// Null if shoal has no such code.
const RecruitmentModel* find_recruitment(int code);

}  // namespace shoal::models::sam
