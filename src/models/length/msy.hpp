#pragma once

#include <array>
#include <utility>
#include <vector>

#include "models/length/year.hpp"

namespace shoal::models::length {

/// The stock's equilibria when each fleet takes exactly its share of the yield.
class Equilibria {
 public:
  /// `setup` must outlive this. The other arguments are as pass_year takes them.
  Equilibria(const Setup& setup, StockRecruit<double> curve, std::array<double, 2> m,
             std::vector<BySexAndAge<double>> selectivities, std::vector<double> allocation)
      : setup_(setup),
        curve_(curve),
        m_(m),
        selectivities_(std::move(selectivities)),
        allocation_(std::move(allocation)) {}

  struct Point {
    double harvest_rate = 0.0;
    double yield = 0.0;
    double ssb = 0.0;
    double exploitable = 0.0;
  };
  /// All zero but for the rate if the stock cannot bear it, or some fleet cannot take its share.
  [[nodiscard]] Point at(double harvest_rate) const;
  [[nodiscard]] Point msy() const;

 private:
  const Setup& setup_;
  StockRecruit<double> curve_;
  std::array<double, 2> m_;
  std::vector<BySexAndAge<double>> selectivities_;
  std::vector<double> allocation_;
};

}  // namespace shoal::models::length
