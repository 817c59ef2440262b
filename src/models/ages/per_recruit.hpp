// Yield and SSB per recruit, and the equilibria that they give with a stock-recruit curve.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "models/ages/assumptions.hpp"

namespace shoal::models {

class PerRecruit {
 public:
  /// Searches end at this F.
  static constexpr double kMostF = 5.0;

  /// All by age. `fishing` is F at any level. `model` must outlive this.
  PerRecruit(const AgeStructure& model, bool plus_group, std::vector<Biology<double>> biology, std::vector<double> m,
             std::vector<double> fishing);

  struct Point {
    double f = 0.0;
    double yield = 0.0;  ///< of landed fish
    double ssb = 0.0;
  };
  /// The effort is the unweighted mean F of the model's ages for it. Point::f has the model's own weighting.
  [[nodiscard]] Point at(double effort) const;

  // These give efforts, or nothing if there is none up to kMostF.
  [[nodiscard]] std::optional<double> f01() const;
  [[nodiscard]] std::optional<double> fmax() const;
  [[nodiscard]] std::optional<double> with_ssb(double ssb_per_recruit) const;

 private:
  const AgeStructure& model_;
  bool plus_group_;
  std::vector<Biology<double>> biology_;
  std::vector<double> m_;
  std::vector<double> selectivity_;
};

struct Equilibrium {
  std::string outcome = "ok";  ///< of MSY; or "no equilibrium", "no maximum" or "no density dependence"
  double unfished_ssb = io::kMissing;
  double f_crash = io::kMissing;
  double f_msy = io::kMissing;
  double msy = io::kMissing;
  double ssb_msy = io::kMissing;
};

/// Sissenwine and Shepherd's method.
Equilibrium equilibrium_on(const PerRecruit& per_recruit, const FittedCurve& curve);
/// With the same recruitment at any SSB.
Equilibrium equilibrium_with(const PerRecruit& per_recruit, double recruits);

}  // namespace shoal::models
