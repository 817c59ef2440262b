// The process of log F. Each catch fleet's states take correlated random steps, and different fleets' are independent.
// In the separable model, the mean of log F and each state's departure from it are autoregressive instead.
#pragma once

#include <vector>

#include "models/common/rough_cohorts.hpp"
#include "models/sam/declaration.hpp"

namespace shoal::models::sam {

/// One of a year's F states. Fleets may share it.
struct FState {
  int sd_fleet = kNone;  ///< the first fleet that uses it, whose youngest such age has the key of its sd
  int sd_age = kNone;
  int fleet = kNone;  ///< the last fleet that uses it, with whose other states it is correlated
  int age = kNone;
};

std::vector<FState> f_states_of(const Settings& settings);

class FishingProcess {
 public:
  /// Both must outlive this.
  FishingProcess(const Declaration& model, const RoughCohorts& rough);

  /// Adds the year's states, and their steps from the year before. Call it for each year in turn.
  void add_year(int year);
  /// The steps, for the years to come.
  [[nodiscard]] const AgeNoise& steps() const { return steps_; }

 private:
  void correlate_fleet(int fleet, int& next_correlation);
  void make_separable();
  [[nodiscard]] double start_of(const FState& state, int year) const;

  const Declaration& model_;
  const RoughCohorts& rough_;
  std::vector<FState> states_;
  std::vector<int> components_;  // By catch fleet.
  AgeNoise steps_;
  std::vector<Expr> last_;
};

}  // namespace shoal::models::sam
