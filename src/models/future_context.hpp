#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "inference/generator.hpp"
#include "io/inputs.hpp"

namespace shoal::models {

using symbolic::Expr;

/// The noise in a future that is not a fleet's.
enum class Process : std::uint8_t {
  kRecruitment,
  kSurvival,
  kFishing,
  kBiomass,
  kImplementation,
  kShortcut,
  kCurve,
  kRegime,
  kBiology,
  kSelectivity,
  kReporting,
  kAdviceF,
  kAdviceStock,
  kComponents,
};

/// The noise in a fleet's observations. Whatever the fleet is called, it is independent of every Process.
struct FleetNoise {
  std::string_view name;
};

/// The purpose of a random stream. It is above those that studies and simulations use.
int purpose_of(Process process);
int purpose_of(FleetNoise fleet);

/// Random numbers for what the host derives from one draw of the fit, such as a refitted curve.
struct DrawNoise {
  std::uint64_t seed = 0;
  std::int64_t draw = 0;  ///< from 0

  [[nodiscard]] double normal(int index) const;
  [[nodiscard]] double uniform(int index) const;
};

/// The bridge from a fit to its future. A future is a set of expressions in the generator's graph, whose inputs are
/// the numbers that it takes from the fit. Those differ from draw to draw, or from refit to refit.
class FutureContext {
 public:
  /// `estimate` evaluates an expression of the fit at its estimates. Without it, each replicate has estimates of its
  /// own. Without `noisy`, all noise is at its centre. Files that the settings name are read through `files`.
  FutureContext(std::uint64_t seed, bool noisy, std::function<double(Expr)> estimate = {}, io::Inputs* files = nullptr)
      : generator(seed, inference::Generator::Layout::kWhole),
        inputs(files),
        seed_(seed),
        noisy_(noisy),
        estimate_(std::move(estimate)) {}

  /// The value of an expression of the fit in the replicate's draw.
  Expr drawn(Expr fitted);
  Expr estimated(Expr fitted) { return estimate_ && !fitted.is_number() ? Expr(estimate_(fitted)) : drawn(fitted); }
  /// For an sd or a correlation of noise. The normal approximation is poor for the log of a small sd, so these are
  /// drawn only on request.
  Expr spread(Expr fitted) { return draws_sds ? drawn(fitted) : estimated(fitted); }

  /// What no expression can give, such as a fitted curve: `count` numbers that the host computes from some of the
  /// fit's. There is noise for it only in a noisy future.
  struct Derivation {
    int count = 0;
    std::function<std::vector<double>(std::span<const double>, std::optional<DrawNoise>)> compute;
    bool from_estimates = false;
    bool is_random = false;
  };
  std::vector<Expr> derived(std::vector<Expr> fitted, Derivation derivation);

  /// A stream is named by what the noise is of, so it is the same whatever else is drawn.
  template <class Source>
  Expr normal(Source source, int year, int index = 0) {
    return noisy() ? draw({purpose_of(source), year, index}, false) : 0.0;
  }
  /// For each of `shares`, which sum to 1: whether it is the one that is picked. Without noise, the shares themselves.
  std::vector<Expr> choose(Process process, int year, std::span<const double> shares, int index = 0);
  /// One of the pool, each as likely as any other.
  Expr pick(Process process, int year, std::span<const Expr> pool);

  [[nodiscard]] bool noisy() const { return noisy_ && !is_quiet; }
  /// Whether rows differ by the number of their draw, even if the fit's values do not.
  [[nodiscard]] bool has_random_derivation() const;
  /// The expressions of the fit that are needed.
  [[nodiscard]] const std::vector<Expr>& sources() const { return sources_; }
  /// Sets the inputs that come from the fit, given the values of sources(). `row` has all the generator's inputs.
  /// Without the number of a `draw`, nothing that is derived is random.
  void fill(std::span<const double> values, std::span<double> row, std::optional<std::int64_t> draw = {}) const;

  inference::Generator generator;
  io::Inputs* inputs;
  bool draws_sds = false;
  /// While this is set, what is built has no noise: a manager's view of the future.
  bool is_quiet = false;
  /// What is built while this is above 0 has noise of its own, as one of many forecasts within a replicate. The noise
  /// of an even number is the opposite of the one before, which steadies their median.
  int forecast = 0;

 private:
  struct Derived {
    std::vector<int> sources;
    int first_input = 0;
    Derivation derivation;
  };

  Expr draw(inference::Generator::Stream stream, bool is_uniform);
  int source_of(Expr fitted);

  std::uint64_t seed_;
  bool noisy_;
  std::function<double(Expr)> estimate_;
  std::vector<Expr> sources_;
  std::vector<Expr> inputs_;       // By source.
  std::vector<int> input_places_;  // Likewise. They outlast Generator::discard_expressions.
  std::map<symbolic::NodeId, int> known_;
  std::vector<Derived> derived_;
  std::map<std::tuple<int, int, int, bool>, Expr> draws_;
};

/// The sum of their products.
Expr weighted_sum(std::span<const Expr> weights, std::span<const Expr> values);
Expr mean_of(std::span<const Expr> values);

}  // namespace shoal::models
