// SAM's options as named types. They start as SAM's defaults; a model.cfg, and then a study's keys, are laid over.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <vector>

#include "io/sam_config.hpp"
#include "models/common/age_groups.hpp"
#include "models/common/stock.hpp"
#include "models/sam/biology_settings.hpp"
#include "models/sam/recruitment.hpp"

namespace shoal::models::sam {

// The order of each is that of SAM's codes.
enum class FCorrelation : std::uint8_t { kIndependent, kConstant, kAutoregressive, kSeparable, kParallel };
/// Which of these the prediction of a lognormal N is.
enum class Centre : std::uint8_t { kMedian, kMean, kMode };
enum class Structure : std::uint8_t { kIndependent, kAutoregressive, kUnstructured };
enum class Likelihood : std::uint8_t { kLognormal, kLogisticNormal };
enum class Index : std::uint8_t { kSsb, kCatch, kFishable, kTotalCatch, kTotalLandings, kBiomass, kNumbers, kFbar };

/// What a supplied matrix is. A relative covariance is multiplied by the fleet's own variances.
enum class Supplied : std::uint8_t { kCorrelation, kCovariance, kRelativeCovariance };

/// A fleet without ages has its keys at age 0.
struct FleetSettings {
  // Only a catch fleet has these three.
  Keys f_state;
  Keys f_sd;
  FCorrelation f_correlation = FCorrelation::kIndependent;

  bool plus_group = false;
  Index index = Index::kSsb;
  Keys catchability;
  Keys power;
  Keys sd;
  Keys distance;  ///< from each age to the next, for the autoregressive structure
  Keys variance_link;
  Structure structure = Structure::kIndependent;
  Likelihood likelihood = Likelihood::kLognormal;
  std::optional<AgeTable> weights;
  bool weights_are_variances = false;
  double t3_fraction = 0.0;
  io::Value supplied_file;
  Supplied supplied = Supplied::kCorrelation;
  std::map<int, AgeTable> correlations;  ///< by year, from that file: the lower triangle by older and younger age
  /// Where the single choices were made.
  io::Location f_correlation_at, plus_group_at, index_at, structure_at, likelihood_at, t3_at;

  [[nodiscard]] bool estimates_f_correlation() const {
    return f_correlation == FCorrelation::kConstant || f_correlation == FCorrelation::kAutoregressive;
  }
  /// Its variance comes from that of the catch at age.
  [[nodiscard]] bool is_total() const { return index == Index::kTotalCatch || index == Index::kTotalLandings; }
};

/// The ages of a fleet that its covariance matrix spans: under the logistic-normal likelihood, all but the last.
inline Span covariance_ages(const Fleet& fleet, const FleetSettings& settings) {
  return {fleet.ages().first, fleet.ages().last - (settings.likelihood == Likelihood::kLogisticNormal ? 1 : 0)};
}

/// A parameter that applies to one observation.
struct CellKey {
  int fleet = 0;
  int year = 0;
  int age = 0;
  int key = 0;
  io::Location where;
};

struct Settings {
  Keys n_sd;
  Keys component_sd;  ///< by component from the second on
  /// Do as SAM does even where that looks unintended. See docs/sam.md.
  bool has_quirks = false;
  bool has_initial_state = false;  ///< the first year is a step from estimated values, and has no flat prior
  const RecruitmentModel* recruitment = find_recruitment(kRandomWalk);
  std::vector<double> recruitment_breaks;
  std::array<Centre, 2> n_centres{};  ///< of the recruits, and of older fish
  Span fbar;
  double f_t3_fraction = 0.0;
  std::vector<double> n_t3_fractions;  ///< by age
  std::vector<CellKey> catch_scaling;
  std::vector<CellKey> extra_sd;
  std::vector<FleetSettings> fleets;
  BiologyProcesses biology;
  io::Location recruitment_at, fbar_at, initial_state_at;

  [[nodiscard]] bool smooths_catch_weight() const { return biology[1].field_count() > 0; }
  [[nodiscard]] bool is_separable() const { return fleets.front().f_correlation == FCorrelation::kSeparable; }
  /// One kind of key, for every fleet.
  [[nodiscard]] std::vector<const Keys*> rows(Keys FleetSettings::* member) const;
};

/// `where` is given as the origin of everything.
Settings default_settings(const Stock& stock, const io::Location& where);

/// The names of all model.cfg keys that SAM has.
const std::vector<std::string>& config_keys();
/// What a configuration says that decides how the data are read.
StockNeeds needs_of(const std::vector<io::ConfigEntry>& entries);
void apply_config(Settings& settings, const std::vector<io::ConfigEntry>& entries, const Stock& stock,
                  io::Inputs& inputs);

/// Applies the study's [sam] and [fleets] tables, and drops the fleets that it leaves out.
void apply_study_keys(Settings& settings, const io::Value& study, Stock& stock, io::Inputs& inputs);
/// The reverse: tables that give these settings. They identify a run, so a setting that the first release lacked is
/// left out while it is at its default.
io::Value to_study_keys(const Settings& settings, const Stock& stock);

/// Whether every age that is fished has a catch weight in this year.
bool is_weighed(const Settings& settings, const Stock& stock, int year);

/// Refuses combinations that have no meaning, deletes the catch of ages without F, reports missing values, and tells
/// the account what is fitted.
void reconcile(const Settings& settings, Stock& stock, io::Inputs& inputs);

}  // namespace shoal::models::sam
