#pragma once

#include <algorithm>
#include <deque>
#include <map>
#include <string>
#include <utility>

#include "models/ages/age_advice.hpp"
#include "models/common/parameter_block.hpp"
#include "models/common/population.hpp"
#include "models/model.hpp"
#include "models/sam/settings.hpp"

namespace shoal::models::sam {

/// The blocks of parameters, in the order that they are added.
class ParameterBlocks {
 public:
  /// `shared` is the study's table of that name. Both must outlive this.
  ParameterBlocks(Problem& problem, const io::Value& shared) : problem_(problem), shared_(shared) {}

  ParameterBlock& add(ParameterBlock::Kind kind, const std::vector<io::Location>& origins);
  /// Call after the last use of a parameter. Refuses a key of `shared` that is no block's.
  void finish();

 private:
  Problem& problem_;
  const io::Value& shared_;
  std::deque<ParameterBlock> blocks_;
};

/// Of one BiologyKind. The first two have those of each of its fields in turn.
struct FieldParameters {
  ParameterBlock& weight;
  ParameterBlock& sd;
  ParameterBlock& mean;
  ParameterBlock& reading;
};

/// SAM's parameters, in its order and with its names and start values.
struct Parameters {
  Parameters(ParameterBlocks& blocks, const Settings& settings, const Stock& stock);

  ParameterBlock& catchability;
  ParameterBlock& power;
  ParameterBlock& f_sd;
  ParameterBlock& n_sd;
  ParameterBlock& component_sd;
  ParameterBlock& observation_sd;
  ParameterBlock& total_sd;
  ParameterBlock& distance;
  ParameterBlock& unstructured;
  ParameterBlock& recruitment;
  ParameterBlock& f_correlation;
  ParameterBlock& component_correlation;
  ParameterBlock& catch_scale;
  ParameterBlock& tag_survival;
  ParameterBlock& tag_dispersion;
  ParameterBlock& period_share;
  ParameterBlock& separable_drift;
  ParameterBlock& separable_correlation;
  ParameterBlock& separable_sd;
  ParameterBlock& variance_link;
  std::vector<FieldParameters> fields;  ///< by BiologyKind
  ParameterBlock& extra_sd;
  ParameterBlock& initial_f;
  ParameterBlock& initial_n;
};

/// The number of the StatePart of the components' shares. Those of the fields follow it.
inline constexpr int kComponentsPart = 1;

/// What the parts of the model share while they declare it.
struct Declaration {
  const Stock& stock;
  const Settings& settings;
  Problem& problem;
  Parameters& parameters;
  Population& population;
  /// In a peel, the last year that each fleet keeps, by its name. Empty otherwise.
  const std::map<std::string, int>& peel;

  /// The last year with data of the fleets that are wanted, or with no function, of the model.
  [[nodiscard]] int last_year(bool (*is_wanted)(const Fleet&) = nullptr) const {
    int last = is_wanted == nullptr && peel.empty() ? stock.years.last : kNone;
    for (const Fleet& fleet : stock.fleets) {
      if (is_wanted == nullptr || is_wanted(fleet))
        last = std::max(last, peel.empty() ? fleet.years().last : peel.at(fleet.name));
    }
    return last;
  }

  /// For the label of a parameter of a catch fleet: its name, if there are others.
  [[nodiscard]] std::string label_of(int fleet) const {
    return stock.catch_fleet_count() > 1 ? stock.fleets[fleet].name : "";
  }
};

/// The states of N and F, and their processes. Returns the noise of those, in the steps of log F and in log N.
std::pair<AgeNoise, AgeNoise> declare_population(const Declaration& model);
/// The fleets, in SAM's order of observations: by year, then fleet, then age. Returns the component of a catch that
/// runs to the last year of any.
int declare_observations(const Declaration& model, Gaps gaps);
/// Sets the problem's `measure` and `encode`.
void declare_measurements(const Declaration& model);

/// What a fleet is expected to see, as a log.
Expr predict_at_age(const Declaration& model, int fleet, int year, int age);
/// Not as a log.
Expr predict_recaptures(const Declaration& model, const io::TagRow& row);
struct IndexPrediction {
  Expr log_value;
  Expr sd;
};
IndexPrediction predict_index(const Declaration& model, int fleet, int year);

/// Start values from the data for recruitment and catchability, and usual ones for sds. SAM's own catchability and sds
/// stay as the second start.
void choose_starts(const Declaration& model);

}  // namespace shoal::models::sam
