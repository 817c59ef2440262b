#pragma once

#include <span>
#include <vector>

#include "sampling/chain.hpp"

namespace shoal::sampling {

/// The chains of one target. They run in stages. Between those of the warm-up they pool what they have seen, so each
/// needs fewer iterations than it would alone. Between later ones it is decided whether more draws are worth making.
class Ensemble {
 public:
  /// Both references must outlive this. The objective reports `reported` values. The chains are numbered from
  /// `first_chain`.
  Ensemble(const Space& space, const SamplerSettings& settings, int reported, std::vector<double> switches,
           std::int64_t first_chain);
  Ensemble(const Ensemble&) = delete;
  Ensemble& operator=(const Ensemble&) = delete;
  ~Ensemble() = default;

  [[nodiscard]] std::span<Chain> chains() { return chains_; }
  /// For each chain, from the start of this stage, as far as is known.
  [[nodiscard]] int iterations_left() const;
  /// Call when every chain has ended its stage. False if there is no further one.
  bool next_stage();
  [[nodiscard]] Draws result() &&;

 private:
  void begin_afresh(int length);
  void begin_warming(int window);
  void lengthen(int length);
  void end_window();
  bool judge_draws();
  int recall_strays(double most_excess);
  void learn_metric();
  void retune_guide();
  [[nodiscard]] std::span<double> part(std::vector<double>& row, std::size_t chain) const;
  [[nodiscard]] std::int64_t total(std::int64_t Chain::* count) const;

  const Space& space_;
  const SamplerSettings& settings_;
  int reported_;
  Shared shared_;
  std::vector<Chain> chains_;
  std::vector<int> windows_;
  int window_ = 0;
  std::int64_t gradients_before_draws_ = 0;
  Draws result_;
};

}  // namespace shoal::sampling
