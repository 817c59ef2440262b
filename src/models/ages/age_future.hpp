#pragma once

#include <span>
#include <vector>

#include "models/ages/future_biology.hpp"
#include "models/ages/future_recruits.hpp"

namespace shoal::models {

/// The state is numbers at age, then F by catch fleet and age at an effort of 1, then the last errors in numbers if
/// they are correlated between years or come after the catch, then the state of the recruits, and then the SSB of the
/// years whose recruits are still to come.
class AgeFuture final : public Future {
 public:
  AgeFuture(const AgeAdvice& advice, const io::Value& settings, FutureContext& context);

  [[nodiscard]] FishedYear fish(int year, std::span<const Expr> given, const Target& stated) const override;
  [[nodiscard]] Expr stock_for_rule(int year, std::span<const Expr> state) const override {
    return spawners(year, state, 1.0);
  }
  [[nodiscard]] Measurements observe(const FutureData& data, std::span<const FishedYear> years) const override;
  [[nodiscard]] std::vector<Trigger> triggers(const io::Value& settings, io::Inputs& inputs,
                                              std::span<const FishedYear> years) const override;
  [[nodiscard]] FutureReview review() const override { return recruits_.review(); }
  [[nodiscard]] LaterBiology measured_biology(Span years) const override { return biology_.measured(years); }

 private:
  /// What happens between one year and the next, whatever the effort.
  struct Transition {
    std::vector<Expr> fishing;  ///< that the survivors have met, at an effort of 1
    std::vector<Expr> m;
    std::vector<Expr> n_errors;
  };

  [[nodiscard]] std::span<const Expr> fishing_in(std::span<const Expr> state) const {
    return state.subspan(count_, fishing_count);
  }
  [[nodiscard]] std::span<const Expr> errors_in(std::span<const Expr> state) const {
    return state.subspan(count_ + fishing_count, kept_errors_);
  }

  void set_first_state();
  /// The year's selectivity, at the mean F of `fishing`.
  [[nodiscard]] std::vector<Expr> with_selectivity(int year, std::span<const Expr> fishing,
                                                   std::span<const Expr> numbers) const;
  /// By age, the numbers that give the catch over those that the state has.
  [[nodiscard]] std::vector<Expr> catchable_shares(std::span<const Expr> state) const;
  /// With the M and the biology of `year`.
  [[nodiscard]] Expr spawners(int year, std::span<const Expr> state, Expr effort) const;
  /// SAM's forecast measures next year's SSB, as a target, with this year's biology.
  [[nodiscard]] int year_of_next_stock(int year) const { return m_of_next_year_ ? year : year + 1; }
  /// `state` is that of the year before.
  [[nodiscard]] FutureRecruits::Year recruits(int year, Expr spawners, std::span<const Expr> state) const;
  [[nodiscard]] std::vector<Expr> errors(const AgeNoise& noise, Process process, int year,
                                         std::span<const Expr> last) const;
  [[nodiscard]] Transition transition(int year, std::span<const Expr> state) const;
  [[nodiscard]] Expr effort_for(int year, std::span<const Expr> state, const Transition& onward,
                                const Target& target) const;
  /// By catch fleet.
  [[nodiscard]] std::vector<FleetYield> fleet_yields(int year, std::span<const Expr> state, Expr effort) const;
  /// The state with each fleet's F scaled so that the fleets' targets are met together with the year's.
  [[nodiscard]] std::vector<Expr> allocated(int year, std::span<const Expr> given, const Target& target) const;
  void add_fleet_series(int year, std::span<const Expr> state, const Target& target, FishedYear& fished) const;
  /// As Population::log_component_ratios, which walk on from the fit's last.
  [[nodiscard]] io::Grid<Expr> component_ratios(int last_year) const;
  /// F after a year's random step.
  [[nodiscard]] std::vector<Expr> stepped(int year, std::vector<Expr> fishing) const;
  [[nodiscard]] std::vector<Expr> next_state(int year, std::span<const Expr> state, const Transition& onward,
                                             const FishedYear& fished) const;

  const AgeAdvice& advice_;
  const AgeStructure& model_;
  Assumptions assumed_;
  FutureContext& context_;
  int count_;  ///< of ages
  FutureBiology biology_;
  FutureRecruits recruits_;
  std::vector<FleetTarget> allocation_;
  bool process_noise_ = false;
  bool noise_after_catch_ = false;
  std::size_t kept_errors_ = 0;  ///< in the state
  bool f_noise_ = false;
  bool m_of_next_year_ = false;
  bool selectivity_as_sam_ = false;
  double max_f_ = 0.0;
  io::Location where_;
};

}  // namespace shoal::models
