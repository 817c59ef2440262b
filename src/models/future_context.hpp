#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "inference/generator.hpp"

namespace shoal::models {

using symbolic::Expr;

/// The noise in a future that is not a fleet's.
enum class Process : std::uint8_t { kRecruitment, kSurvival, kFishing, kBiomass, kImplementation, kShortcut };

/// The noise in a fleet's observations. Whatever the fleet is called, it is independent of every Process.
struct FleetNoise {
  std::string_view name;
};

/// The purpose of a random stream. It is above those that studies and simulations use.
int purpose_of(Process process);
int purpose_of(FleetNoise fleet);

/// The bridge from a fit to its future. A future is a set of expressions in the generator's graph, whose inputs are
/// the numbers that it takes from the fit. Those differ from draw to draw, or from refit to refit.
class FutureContext {
 public:
  /// `estimate` evaluates an expression of the fit at its estimates. Without it, each replicate has estimates of its
  /// own. Without `noisy`, normal() is 0 and pick() is the mean.
  FutureContext(std::uint64_t seed, bool noisy, std::function<double(Expr)> estimate = {})
      : generator(seed, inference::Generator::Layout::kWhole), noisy_(noisy), estimate_(std::move(estimate)) {}

  /// The value of an expression of the fit in the replicate's draw.
  Expr drawn(Expr fitted);
  Expr estimated(Expr fitted) { return estimate_ && !fitted.is_number() ? Expr(estimate_(fitted)) : drawn(fitted); }
  /// What no expression can give, such as a fitted curve: `count` numbers that the host computes from some of the
  /// fit's.
  using Derivation = std::function<std::vector<double>(std::span<const double>)>;
  std::vector<Expr> derived(const std::vector<Expr>& fitted, int count, Derivation derive, bool from_estimates);

  /// A stream is named by what the noise is of, so it is the same whatever else is drawn.
  template <class Source>
  Expr normal(Source source, int year, int index = 0) {
    return noisy_ ? generator.noise({purpose_of(source), year, index}, 0.0) : 0.0;
  }
  Expr pick(Process process, int year, std::span<const Expr> pool);
  [[nodiscard]] bool noisy() const { return noisy_; }

  /// The expressions of the fit that are needed.
  [[nodiscard]] const std::vector<Expr>& sources() const { return sources_; }
  /// Sets the inputs that come from the fit, given the values of sources(). `row` has all the generator's inputs.
  void fill(std::span<const double> values, std::span<double> row) const;

  inference::Generator generator;

 private:
  struct Derived {
    std::vector<int> sources;
    int first_input = 0;
    Derivation derive;
  };
  int source_of(Expr fitted);

  bool noisy_;
  std::function<double(Expr)> estimate_;
  std::vector<Expr> sources_;
  std::vector<Expr> inputs_;  // By source.
  std::map<symbolic::NodeId, int> known_;
  std::vector<Derived> derived_;
};

Expr mean_of(std::span<const Expr> values);

}  // namespace shoal::models
