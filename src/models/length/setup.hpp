// The catch-at-length model's data and settings.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "models/future_data.hpp"
#include "models/length/biology.hpp"
#include "models/likelihood.hpp"

namespace shoal::models::length {

struct Sample {
  int sex = kCombined;
  double fish = 0.0;
  std::vector<double> proportions;    ///< by bin
  std::vector<double> female_shares;  ///< by bin, for a female sample that has them; NaN where there is none
};

/// A fishery, a survey, or an index of a mean of other fleets.
struct Fleet {
  std::string name;
  io::Location where;
  double timing = 0.5;
  std::vector<double> selectivity;  ///< lengths at the prior's centre, as selectivity_at takes them
  double selectivity_sd = 0.2;
  double selectivity_walk_sd = 0.0;
  double allocation = 0.0;
  std::map<std::string, double> parts;  ///< the weights of a mean of other fleets

  bool counts_numbers = false;
  std::optional<double> catchability;
  int q_walk_from = 100'000;
  double q_walk_sd = 0.1;
  Concentration index_fit{true}, length_fit{true}, share_fit{true};
  std::array<std::optional<double>, 3> length_sds;  ///< by sex, if fixed

  std::map<int, double> catches;
  std::map<int, double> indices;
  std::map<int, std::vector<Sample>> samples;

  // The names under which its data are measured.
  [[nodiscard]] std::string catch_name() const { return name + " catch"; }
  [[nodiscard]] std::string lengths_name(int sex) const {
    return name + (sex == kCombined ? "" : std::string(" ") + kSexNames[sex]) + " lengths";
  }
  [[nodiscard]] std::string share_name() const { return name + " female share"; }
};

struct Setup {
  Span years;
  Biology biology;
  /// In order of timing. Means of other fleets come last.
  std::vector<Fleet> fleets;

  std::array<double, 2> m_medians{};
  double m_log_sd = 0.05;
  double m_walk_sd = 0.0;
  bool equilibrium_at_mean_m = false;
  std::vector<double> steepness_beta;
  double recruitment_sd = 1.0;
  Span deviation_years;
  double b0_weight = 1.0;
  double min_proportion = 0.001;
  bool weighs_samples = false;

  [[nodiscard]] int fleet_named(const std::string& name) const;
  /// Sorts the fleets.
  void put_in_order();
};

/// Also fills in `in_force`, the settings with their defaults.
Setup read_setup(const io::Value& study, io::Inputs& inputs, io::Value& in_force);

/// The study's [lengths] table.
struct SampleRules {
  double min_fish = 0.0;
  double min_proportion = 0.0;
  bool weigh_by_size = false;
};

/// Reads the files of the study's [data] table into the fleets, which are all that the study names. Returns the bins'
/// midpoints.
std::vector<double> read_data(const io::Value& data, const io::Value& fleet_settings, const SampleRules& rules,
                              std::vector<Fleet>& fleets, io::Inputs& inputs);

/// Two or four increasing lengths.
std::vector<double> read_selectivity(const io::Value& setting);

/// Whether the index in a fleet's table is of numbers, and not of biomass.
bool counts_numbers(const io::Value& fleet, bool otherwise);
/// Without the last `years`.
Setup shorter_setup(Setup setup, int years, bool same_year);
/// With placeholders for the data to come.
Setup longer_setup(const Setup& setup, const FutureData& data);

}  // namespace shoal::models::length
