#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "kernels/schedule.hpp"
#include "symbolic/expr.hpp"

namespace shoal::inference {

using symbolic::Expr;

/// The recipe for one replicate's data: random draws, and expressions of them. It runs in the lane that will fit
/// the replicate, so simulated data never leave the back end.
class Generator {
 public:
  /// Names a stream. Two draws with the same name give the same random bits.
  struct Stream {
    int purpose = 0;
    int year = 0;
    int index = 0;
  };

  /// Where the results go.
  struct Targets {
    kernels::Cell inputs = 0;
    kernels::Cell data = 0;
    kernels::Cell starts = 0;
    std::span<const int> state_places;
    kernels::Cell reported = 0;
    kernels::Cell guard = 0;
  };

  enum class Layout : std::uint8_t {
    kByShape,  ///< a short program for each shape of result: for many results that share little
    kWhole,    ///< one program, which computes what results share only once
  };

  explicit Generator(std::uint64_t seed, Layout layout = Layout::kByShape) : seed_(seed), layout_(layout) {}

  /// A number that each job supplies, among its switches. Inputs are numbered as they are asked for.
  Expr input() { return graph_->leaf(symbolic::Space::kDatum, input_count_++); }
  [[nodiscard]] int input_count() const { return input_count_; }
  /// In ascending order.
  [[nodiscard]] std::vector<int> inputs_of(std::span<const Expr> values) const;

  /// Standard normal, or with probability `t3_fraction` Student's t with 3 degrees of freedom.
  Expr noise(Stream stream, double t3_fraction);
  /// Between 0 and 1.
  Expr uniform(Stream stream) { return draw(kernels::DrawKind::kUniform, stream, {}); }
  /// Registers numbers for resample().
  kernels::Range add_pool(std::span<const double> values);
  Expr resample(Stream stream, kernels::Range pool);
  /// Computes a value once, for use in many later expressions.
  Expr keep(Expr value);

  void set_datum(int datum, Expr value);
  [[nodiscard]] bool sets_datum(int datum) const { return datum < std::ssize(set_data_) && set_data_[datum]; }
  /// Where the search for a state's mode begins.
  void set_start(int state, Expr value) { add(Target::kStart, state, value); }
  /// Adds a value to those that come back with the replicate's report.
  void report(Expr value) { add(Target::kReported, reported_count_++, value); }

  [[nodiscard]] int reported_count() const { return reported_count_; }

  /// Appends the steps that generate a replicate in guarded lanes.
  void schedule(const Targets& targets, kernels::Schedule& schedule) const;
  /// The same for other values than its results, as one program. Only the draws that they need are made.
  void schedule_whole(std::span<const std::pair<Expr, kernels::Cell>> stores,
                      const std::function<kernels::Cell(int)>& input_cell, kernels::Cell guard,
                      kernels::Schedule& schedule) const;

  /// Frees the memory of its expressions, none of which may be used again. Programs that were made of them stay good.
  void discard_expressions() { graph_ = std::make_unique<symbolic::Graph>(); }

 private:
  enum class Target : std::uint8_t { kScratch, kDatum, kStart, kReported };
  struct Assignment {
    Target target;
    int index;
  };

  Expr draw(kernels::DrawKind kind, Stream stream, kernels::Range numbers);
  void add(Target target, int index, Expr value);
  [[nodiscard]] std::vector<int> levels() const;

  void schedule_draws(std::vector<kernels::Draw> draws, kernels::Cell guard, kernels::Schedule& schedule) const;

  std::uint64_t seed_;
  Layout layout_;
  std::unique_ptr<symbolic::Graph> graph_ = std::make_unique<symbolic::Graph>();
  std::vector<kernels::Draw> draws_;
  std::vector<double> numbers_;
  std::vector<Assignment> assignments_;
  std::vector<Expr> values_;
  std::vector<bool> set_data_;
  int input_count_ = 0;
  int scratch_count_ = 0;
  int reported_count_ = 0;
};

}  // namespace shoal::inference
