#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "models/ages/assumptions.hpp"
#include "models/ages/future_fields.hpp"

namespace shoal::models {

/// Weights, maturity, M and selectivity in the years to come. Each value is the first there is of: the study's
/// `by_year`; the data's own; and with any `trend`, a resampled year's, a field's, or a recent mean.
class FutureBiology {
 public:
  /// Both references must outlive it.
  FutureBiology(const Assumptions& assumed, const io::Value& settings, FutureContext& context);

  /// By age, for fleets that fish in these proportions.
  [[nodiscard]] std::vector<Biology<Expr>> in(int year, std::span<const Expr> fishing) const;
  [[nodiscard]] std::vector<Expr> natural_mortality(int year) const;
  /// For any table but M.
  [[nodiscard]] Expr value(const BiologyTable& kind, int year, int age) const;
  /// F by fleet and age, at any level.
  [[nodiscard]] std::vector<Expr> selectivity(int year) const;

  [[nodiscard]] bool selectivity_varies() const { return resamples_selectivity_ || changes("selectivity"); }
  /// In any year, so that all years have the same series.
  [[nodiscard]] bool has_discards() const;
  [[nodiscard]] Expr recruitment_multiplier(int year) const;
  /// As Future::measured_biology. Resampled years are seen only as their mean.
  [[nodiscard]] LaterBiology measured(Span years) const;

  std::vector<Expr> mean_fishing;  ///< as Assumptions has it, if the future needs it

 private:
  void read_by_year(const io::Value& table);
  void read_trends(const io::Value& table);
  [[nodiscard]] bool changes(const std::string& key) const { return by_year_.contains(key) || trends_.contains(key); }
  [[nodiscard]] std::optional<double> given(const std::string& key, int year, int age) const;
  [[nodiscard]] double trend(const std::string& key, int year, int age) const;
  /// Which of `years` stands in for `year`.
  [[nodiscard]] std::vector<Expr> picked(Process process, int year, Span years, int pick = 0) const;
  [[nodiscard]] bool replaces_stand_in(const BiologyTable& kind, int year, int age, bool resamples) const;
  [[nodiscard]] Expr value(const BiologyTable& kind, int year, int age, bool resamples) const;
  /// In a year that the fit has no value for, before any trend.
  [[nodiscard]] Expr smoothed_value(const BiologyTable& kind, int year, int age, bool resamples) const;

  const Assumptions& assumed_;
  FutureContext& context_;
  Span ages_;
  FutureFields fields_;
  bool resamples_weights_ = false;
  bool resamples_maturity_ = false;
  bool resamples_mortality_ = false;
  bool resamples_selectivity_ = false;
  bool picks_catch_apart_ = false;  // The catch's weights come from another year than the stock's, as in EqSim.
  LaterBiology by_year_;
  std::map<std::string, std::vector<double>> trends_;  // By age.
  int last_trend_year_ = 9999;
};

}  // namespace shoal::models
