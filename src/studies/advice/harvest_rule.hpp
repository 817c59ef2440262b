#pragma once

#include <vector>

#include "studies/advice/reference_points.hpp"

namespace shoal::studies {

/// A hockey stick: F is 0 with the stock at or below `lower`, rises in a line to `f` at `upper`, and then stays there.
/// Without `upper` it is a constant F.
class HarvestRule {
 public:
  /// From a table with these three keys, each a Level.
  HarvestRule(const io::Value& table, const std::vector<models::ReferencePoint>& points)
      : f_(Level(table.require("f")).among(points)) {
    if (table["lower"]) lower_ = Level(table["lower"]).among(points);
    if (table["upper"] || table["lower"]) upper_ = Level(table.require("upper")).among(points);
    if (table["upper"] && upper_ <= lower_) table["upper"].expected("above 'lower'");
  }

  [[nodiscard]] models::Expr f_at(models::Expr stock) const {
    return upper_ > 0.0 ? f_ * min(max((stock - lower_) / (upper_ - lower_), 0.0), 1.0) : f_;
  }

 private:
  double f_;
  double lower_ = 0.0;
  double upper_ = 0.0;
};

}  // namespace shoal::studies
