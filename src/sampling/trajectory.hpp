#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "sampling/leapfrog.hpp"

namespace shoal::sampling {

/// The random numbers of one chain: a pure function of the seed, the chain, and how many came before.
class ChainRandom {
 public:
  ChainRandom(std::uint64_t seed, std::int64_t chain) : seed_(seed), chain_(static_cast<std::uint32_t>(chain)) {}
  double uniform();
  void fill_with_normals(std::span<double> values);

 private:
  std::uint64_t seed_;
  std::uint32_t chain_;
  std::uint64_t count_ = 0;
  std::optional<double> spare_;  // They come in pairs.
};

/// One transition of the no-U-turn sampler with a unit metric, in Betancourt's multinomial form, as a state machine:
/// evaluate position(), advance(), and repeat until that returns true. It allocates only when constructed.
///
/// The usual recursion is a stack of subtrees here, which merge like the digits of a binary counter.
class Trajectory {
 public:
  static constexpr int kMostDoublings = 10;

  explicit Trajectory(int size);

  /// `value` is the negative log density.
  void begin(std::span<const double> position, double value, std::span<const double> gradient, double step,
             ChainRandom& random);
  [[nodiscard]] std::span<const double> position() const { return leapfrog_.position(); }
  /// `value` is not finite where the density is undefined.
  bool advance(double value, std::span<const double> gradient, ChainRandom& random);

  // After the end.
  [[nodiscard]] std::span<const double> chosen() const { return whole_.chosen; }
  [[nodiscard]] double acceptance() const { return acceptance_sum_ / steps_; }
  [[nodiscard]] bool divergent() const { return divergent_; }
  [[nodiscard]] bool cut_short() const { return whole_.doublings == kMostDoublings; }

 private:
  /// `last` is the momentum at the end that is growing, and `first` at the other.
  struct Subtree {
    std::vector<double> first, last, momentum_sum, chosen;
    double weight = 0.0;
    int doublings = 0;
  };

  void make_leaf(Subtree& leaf) const;
  void choose_direction(ChainRandom& random);
  static bool merge(Subtree& older, Subtree& newer, bool favour_newer, ChainRandom& random);

  Leapfrog leapfrog_;  // At the end that is growing.
  PhasePoint other_edge_;
  Subtree whole_;
  std::vector<Subtree> stack_;
  int height_ = 0;
  double step_ = 0.0;  // Signed: the direction in which the growing end moves.
  double first_energy_ = 0.0;
  double acceptance_sum_ = 0.0;
  int steps_ = 0;
  bool divergent_ = false;
};

}  // namespace shoal::sampling
