#pragma once

#include <span>

#include "models/problem.hpp"
#include "symbolic/calculus.hpp"

namespace shoal::models {

/// Evaluates a problem's expressions on the host, at given parameters and states and the real data.
class Point {
 public:
  /// All must outlive this. With no `switches`, every observation is on.
  Point(const Problem& problem, std::span<const double> parameters, std::span<const double> states,
        std::span<const double> switches = {})
      : values_(*problem.graph, [&problem, parameters, states, switches](symbolic::Space space, int index) {
          if (space == symbolic::Space::kParameter) return parameters[index];
          if (space == symbolic::Space::kSwitch) return switches.empty() ? 1.0 : switches[index];
          return space == symbolic::Space::kState ? states[index] : problem.data[index];
        }) {}

  double operator()(Expr expr) { return values_(expr).number(); }

 private:
  symbolic::Substitution values_;
};

}  // namespace shoal::models
