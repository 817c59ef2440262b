// Indices with conditional catchabilities, logistic-normal lengths, and the share of females at length.
//
// Which bins of a sample are merged depends on its data, and so differs between replicates. It is therefore data too:
// each bin has a flag that says whether a cell ends there.
#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <memory>
#include <numeric>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "io/table.hpp"
#include "models/length/declaration.hpp"
#include "models/log_measurements.hpp"
#include "models/point.hpp"

namespace shoal::models::length {
namespace {

/// Keeps the log of an empty bin finite.
constexpr double kTrace = 1e-100;

/// The running total of each bin's cell.
std::vector<Expr> merged(std::span<const Expr> ends_cell, std::span<const Expr> values) {
  std::vector<Expr> totals;
  for (std::size_t bin = 0; bin < values.size(); ++bin)
    totals.push_back(values[bin] + (bin > 0 ? (1.0 - ends_cell[bin - 1]) * totals.back() : 0.0));
  return totals;
}

/// A sample's data: for each bin, whether a cell ends there; then the log of its cell so far; and with female shares,
/// whether it is retained, and the log of its share.
std::vector<Expr> encode_sample(std::span<const Expr> amounts, std::span<const Expr> female_shares,
                                double min_proportion) {
  const std::size_t bins = amounts.size();
  const Expr total = std::accumulate(amounts.begin(), amounts.end(), Expr());
  std::vector<Expr> proportions;
  std::vector<Expr> retained;
  for (const Expr& amount : amounts)
    retained.push_back(1.0 - step(min_proportion - proportions.emplace_back(amount / total)));
  // A retained bin ends a cell, unless it is the last one, whose cell takes all the bins above it.
  std::vector<Expr> data(bins, 1.0);
  Expr any_above;
  for (std::size_t bin = bins - 1; bin-- > 0;)
    data[bin] = retained[bin] * (any_above = max(any_above, retained[bin + 1]));
  for (const Expr& cell : merged(data, proportions)) data.push_back(log(cell + kTrace));
  if (!female_shares.empty()) data.insert(data.end(), retained.begin(), retained.end());
  for (const Expr& share : female_shares) data.push_back(log(share));
  return data;
}

/// One sample's part of the likelihood.
struct SampleFit {
  int fleet = 0;
  int year = 0;
  const Sample* sample = nullptr;
  double spread = 1.0;  ///< W
  std::vector<Expr> predicted, predicted_shares, ends_cell, centred;
  Expr cells;
  int first_variate = 0;
};

class Observations {
 public:
  Observations(const Setup& setup, Fitted& fitted, Problem& problem)
      : setup_(setup), fitted_(fitted), problem_(problem), bins_(setup.biology.midpoints.size()) {
    fitted.fleets.resize(setup.fleets.size());
  }

  /// In the order of the data: all the indices, and then the samples.
  std::vector<SampleFit> declare() && {
    declare_indices();
    predict_samples();
    for (SampleFit& fit : samples_) declare_sample(fit);
    for (const auto& [key, sums] : length_sums_) concentrate_lengths(key.first, key.second, sums);
    for (const auto& [fleet, sums] : share_sums_) {
      const Expr sd = fitted_.fleets[fleet].share_sd =
          concentrate_sd(problem_, sums.component, sums.squares, sums.count, setup_.fleets[fleet].share_fit);
      for (Variate& variate : problem_.variates) variate.sd = variate.component == sums.component ? sd : variate.sd;
      report_sd(setup_.fleets[fleet].share_name(), sd, sums.count);
    }
    return std::move(samples_);
  }

 private:
  struct Sums {
    int component = kNone;
    Expr squares, count, constant;
  };

  /// A number is one that the study has fixed.
  void report(const std::string& name, Expr log_estimate, Expr variance) {
    problem_.add_quantity(name, kNone, log_estimate);
    if (!log_estimate.is_number()) problem_.quantities.back().own_variance = variance;
  }

  void report_sd(const std::string& name, Expr sd, Expr count) {
    problem_.conditional.push_back(sd);
    report("tau_" + name, log(sd), 0.5 / count);
  }

  void declare_indices() {
    std::map<int, std::pair<int, Expr>> indexed;  // By fleet: its component, and the drift of its log q so far.
    std::map<int, std::vector<int>> variates;
    for (const int year : setup_.years) {
      for (int g = 0; g < std::ssize(setup_.fleets); ++g) {
        const Fleet& fleet = setup_.fleets[g];
        if (fleet.indices.empty() || year < fleet.indices.begin()->first) continue;
        if (!indexed.contains(g)) indexed[g].first = problem_.add_component({fleet.name, true});
        auto& [component, drift] = indexed[g];
        if (fleet.q_walk_sd > 0.0 && year >= fleet.q_walk_from && year <= fleet.indices.rbegin()->first) {
          const Expr step = problem_.add_numbered(
              "q_step[" + fleet.name + "]", {.label = fmt::format("step of log q, in sds: {}, {}", fleet.name, year),
                                             .scale = Scale::kIdentity,
                                             .information = 10.0});
          problem_.penalties.push_back(0.5 * square(step));
          drift += fleet.q_walk_sd * step;
        }
        const Encounter<Expr>& found = fitted_.years[year - setup_.years.first].fleets[g];
        const double value = fleet.indices.contains(year) ? fleet.indices.at(year) : io::kMissing;
        if (observe_log(problem_, component, year, kNone, value,
                        drift + log(fleet.counts_numbers ? found.numbers : found.biomass)))
          variates[g].push_back(static_cast<int>(problem_.variates.size()) - 1);
      }
    }
    for (const auto& [g, own] : indexed) add_catchability(g, own.first, own.second, variates[g]);
  }

  void add_catchability(int g, int component, Expr last_drift, const std::vector<int>& variates) {
    const Fleet& fleet = setup_.fleets[g];
    Expr errors;
    Expr count;
    for (const int i : variates) {
      errors += problem_.is_on(problem_.variates[i].observation) * problem_.variates[i].error();
      count += problem_.is_on(problem_.variates[i].observation);
    }
    const Expr log_q = fleet.catchability ? std::log(*fleet.catchability) : errors / max(count, 1.0);
    for (const int i : variates) problem_.variates[i].prediction += log_q;
    for (Observation& cell : problem_.observations) cell.prediction += cell.component == component ? log_q : 0.0;
    problem_.conditional.push_back(log_q);

    fitted_.fleets[g].last_q = exp(log_q + last_drift);
    const Expr sd = fitted_.fleets[g].index_sd = concentrate_sd(problem_, variates, fleet.index_fit);
    report("q_" + fleet.name, log_q, square(sd) / count);
    report_sd(fleet.name, sd, count);
  }

  /// Each fleet-year with a sample is a column of one product for each sex.
  void predict_samples() {
    std::vector<std::pair<int, int>> sampled;
    std::array<std::vector<std::vector<Expr>>, 2> columns;
    for (const int year : setup_.years) {
      for (int g = 0; g < std::ssize(setup_.fleets); ++g) {
        if (!setup_.fleets[g].samples.contains(year)) continue;
        sampled.emplace_back(year, g);
        for (const int sex : kSexes)
          columns[sex].push_back(fitted_.years[year - setup_.years.first].fleets[g].selected[sex]);
      }
    }
    for (const int sex : kSexes) columns[sex] = problem_.multiply(setup_.biology.length_given_age[sex], columns[sex]);
    for (std::size_t i = 0; i < sampled.size(); ++i) {
      const auto [year, g] = sampled[i];
      const auto at_length = [&, &surviving = fitted_.years[year - setup_.years.first].fleets[g].surviving](int sex) {
        return numbers_at_length({columns[kMale][i], columns[kFemale][i]}, surviving, sex);
      };
      for (const Sample& sample : setup_.fleets[g].samples.at(year)) {
        SampleFit& fit = samples_.emplace_back(
            g, year, &sample, setup_.weighs_samples ? std::sqrt(mean_size(g, sample.sex) / sample.fish) : 1.0,
            at_length(sample.sex));
        const std::vector<Expr> all = sample.female_shares.empty() ? std::vector<Expr>() : at_length(kCombined);
        for (std::size_t bin = 0; bin < all.size(); ++bin)
          fit.predicted_shares.push_back(fit.predicted[bin] / all[bin]);
      }
    }
  }

  [[nodiscard]] double mean_size(int fleet, int sex) const {
    std::vector<Expr> sizes;
    for (const auto& [year, samples] : setup_.fleets[fleet].samples) {
      for (const Sample& sample : samples) sizes.insert(sizes.end(), sample.sex == sex ? 1 : 0, sample.fish);
    }
    return mean_of(sizes).number();
  }

  /// The variates serve only to simulate, bin by bin. `age` is the bin's number.
  void add_variates(Sums& sums, const std::string& name, int year, const std::vector<Expr>& real,
                    const std::vector<Expr>& predicted, double spread) {
    if (sums.component == kNone)
      sums.component = problem_.add_component({name, true, false, DataScale::kComposition, false});
    const auto observation = static_cast<int>(problem_.observations.size());
    problem_.observations.push_back(
        {sums.component, year, kNone,
         problem_.graph->leaf(symbolic::Space::kDatum, static_cast<int>(problem_.data.size() - 1))});
    for (int bin = 0; bin < std::ssize(real); ++bin)
      problem_.variates.push_back(
          {log(real[bin]), log(predicted[bin]), spread, {}, 0.0, sums.component, year, bin + 1, observation});
  }

  void declare_sample(SampleFit& fit) {
    const Fleet& fleet = setup_.fleets[fit.fleet];
    const std::vector<Expr> real(fit.sample->proportions.begin(), fit.sample->proportions.end());
    std::vector<Expr> real_shares;
    for (const double share : fit.sample->female_shares) real_shares.emplace_back(share > 0.0 ? share : 1.0);
    std::vector<Expr> data;
    for (const Expr& value : encode_sample(real, real_shares, setup_.min_proportion))
      data.push_back(problem_.add_datum(value.number()));

    fit.ends_cell.assign(data.begin(), data.begin() + std::ssize(real));
    const std::vector<Expr> cells = merged(fit.ends_cell, fit.predicted);
    Expr total;
    for (std::size_t bin = 0; bin < bins_; ++bin) {
      total += fit.ends_cell[bin] * fit.centred.emplace_back(data[bins_ + bin] - log(cells[bin]));
      fit.cells += fit.ends_cell[bin];
    }
    Expr squares;
    for (std::size_t bin = 0; bin < bins_; ++bin)
      squares += fit.ends_cell[bin] * square(fit.centred[bin] -= total / fit.cells);
    problem_.repeated.insert(problem_.repeated.end(), {squares, fit.cells});
    fitted_.fleets[fit.fleet].last_spreads[fit.sample->sex] = fit.spread;
    Sums& sums = length_sums_[{fit.fleet, fit.sample->sex}];
    sums.squares += squares / (fit.spread * fit.spread);
    sums.count += fit.cells - 1.0;
    sums.constant += 0.5 * log(fit.cells) + (fit.cells - 1.0) * std::log(fit.spread);
    add_variates(sums, fleet.lengths_name(fit.sample->sex), fit.year, real, fit.predicted, fit.spread);

    if (!real_shares.empty()) declare_shares(fit, real_shares, std::span(data).subspan(2 * bins_));
  }

  /// `data` has, for each bin, whether it is retained; and then the logs of the shares.
  void declare_shares(const SampleFit& fit, const std::vector<Expr>& real, std::span<const Expr> data) {
    Expr squares;
    Expr count;
    for (std::size_t bin = 0; bin < bins_; ++bin) {
      squares += data[bin] * square(data[bins_ + bin] - log(fit.predicted_shares[bin]));
      count += data[bin];
    }
    problem_.repeated.insert(problem_.repeated.end(), {squares, count});
    Sums& sums = share_sums_[fit.fleet];
    sums.squares += squares;
    sums.count += count;
    add_variates(sums, setup_.fleets[fit.fleet].share_name(), fit.year, real, fit.predicted_shares, 1.0);
  }

  void concentrate_lengths(int g, int sex, const Sums& sums) {
    Concentration how = setup_.fleets[g].length_fit;
    how.fixed_sd = setup_.fleets[g].length_sds[sex];
    const Expr sd = fitted_.fleets[g].length_sds[sex] =
        concentrate_sd(problem_, sums.component, sums.squares, sums.count, how);
    problem_.fleet_terms.back().second += how.weight * sums.constant;
    for (Variate& variate : problem_.variates) variate.sd *= variate.component == sums.component ? sd : 1.0;
    report_sd(setup_.fleets[g].lengths_name(sex), sd, sums.count);
  }

  const Setup& setup_;
  Fitted& fitted_;
  Problem& problem_;
  std::size_t bins_;
  std::vector<SampleFit> samples_;
  std::map<std::pair<int, int>, Sums> length_sums_;  // By fleet and sex.
  std::map<int, Sums> share_sums_;
};

Measurements measure(const Setup& setup, const Problem& problem, std::span<const Expr> values) {
  Measurements measurements;
  std::map<int, Expr> totals;
  for (std::size_t i = 0; i < values.size(); ++i) totals[problem.variates[i].observation] += exp(values[i]);
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Variate& variate = problem.variates[i];
    const std::string& name = problem.components[variate.component].name;
    measurements[{name, variate.year, variate.age}] = variate.age != kNone && name.ends_with(" lengths")
                                                          ? exp(values[i]) / totals[variate.observation]
                                                          : exp(values[i]);
  }
  for (const Fleet& fleet : setup.fleets) {
    for (const auto& [year, caught] : fleet.catches) {
      measurements[{fleet.catch_name(), year}] = caught;
      measurements[{kCatchFleet, year}] += caught;
    }
  }
  return measurements;
}

EncodedData encode(const Setup& setup, const Problem& problem, const Measurements& measurements) {
  const io::Location where{setup.fleets[0].where.file};
  EncodedData encoded = encode_logs(problem, measurements, where);
  std::vector<Expr> catches;
  for (const int year : setup.years) {
    for (const Fleet& fleet : setup.fleets) {
      if (fleet.catches.contains(year))
        catches.push_back(require_measurement(measurements, {fleet.catch_name(), year}, where));
      if (!fleet.samples.contains(year)) continue;
      const auto by_bin = [&](const std::string& name, const std::vector<double>& real) {
        std::vector<Expr> found;
        for (int bin = 1; bin <= std::ssize(real); ++bin)
          found.push_back(require_measurement(measurements, {name, year, bin}, where));
        return found;
      };
      for (const Sample& sample : fleet.samples.at(year)) {
        const std::vector<Expr> data =
            encode_sample(by_bin(fleet.lengths_name(sample.sex), sample.proportions),
                          by_bin(fleet.share_name(), sample.female_shares), setup.min_proportion);
        encoded.data.insert(encoded.data.end(), data.begin(), data.end());
      }
    }
  }
  encoded.data.insert(encoded.data.begin(), catches.begin(), catches.end());
  return encoded;
}

Table length_table(const Setup& setup, const std::vector<FleetFit>& fleets, const std::vector<SampleFit>& samples,
                   Point& at) {
  Table table = io::make_table("length_fits", {"fleet", "sex", "year", "length", "observed", "fitted", "residual",
                                               "observed_female_share", "fitted_female_share"});
  for (const SampleFit& fit : samples) {
    const Sample& sample = *fit.sample;
    double total = 0.0;
    for (const Expr& value : fit.predicted) total += at(value);
    const double sd = at(fleets[fit.fleet].length_sds[sample.sex]) * fit.spread * std::sqrt(1.0 - 1.0 / at(fit.cells));
    // A cell's residual stands at its retained bin.
    std::size_t end = 0;
    for (std::size_t bin = 0; bin < fit.predicted.size(); ++bin) {
      for (end = std::max(end, bin); at(fit.ends_cell[end]) == 0.0;) ++end;
      const bool has_share = !sample.female_shares.empty();
      io::add_row(table, {setup.fleets[fit.fleet].name, kSexNames[sample.sex], fit.year, setup.biology.midpoints[bin],
                          sample.proportions[bin], at(fit.predicted[bin]) / total,
                          sample.proportions[bin] > setup.min_proportion ? at(fit.centred[end]) / sd : io::kMissing,
                          has_share ? sample.female_shares[bin] : io::kMissing,
                          has_share ? at(fit.predicted_shares[bin]) : io::kMissing});
    }
  }
  return table;
}

}  // namespace

std::vector<Expr> numbers_at_length(const std::array<std::vector<Expr>, 2>& at_length,
                                    const std::array<Expr, 2>& surviving, int sex) {
  std::vector<Expr> numbers(at_length[0].size(), kTrace);
  for (std::size_t bin = 0; bin < numbers.size(); ++bin) {
    for (const int own : kSexes)
      numbers[bin] += sex == own || sex == kCombined ? surviving[own] * at_length[own][bin] : 0.0;
  }
  return numbers;
}

std::function<Table(Point&)> declare_observations(const Setup& setup, Fitted& fitted, Problem& problem) {
  const auto samples = std::make_shared<const std::vector<SampleFit>>(Observations(setup, fitted, problem).declare());
  problem.measure = [&setup](const Problem& own, std::span<const Expr> values) { return measure(setup, own, values); };
  problem.encode = [&setup](const Problem& own, const Measurements& measurements) {
    return encode(setup, own, measurements);
  };
  return [&setup, fleets = fitted.fleets, samples](Point& at) { return length_table(setup, fleets, *samples, at); };
}

}  // namespace shoal::models::length
