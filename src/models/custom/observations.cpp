// A custom model's observations, and how they become measurements and back.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "models/custom/declaration.hpp"
#include "models/custom/signatures.hpp"
#include "models/log_measurements.hpp"

namespace shoal::models::custom {
namespace {

/// An observation whose data are not yet in the problem.
struct Pending {
  const Member* member = nullptr;
  Marginal marginal;
  int variate = kNone;  ///< its position in the list
};

struct Tally {
  const DataTable* table = nullptr;
  int values = 0;
  int missing = 0;
  int outside_scale = 0;
};

class ObservationCollector {
 public:
  explicit ObservationCollector(Declaration& declaration)
      : declaration_(declaration), densities_(declaration.fitted->densities), list_(declaration) {}

  void add(const Joint& joint) {
    for (const Member& member : joint.members) {
      if (const auto cell = member.array->table->cells.find(member.index); cell != member.array->table->cells.end())
        declaration_.model.cells_with_density.insert(&cell->second);
    }
    std::vector<Pending> own = joint.is_sample() ? of_sample(joint) : of_others(joint);
    // The chain of regressions can skip a missing value along one axis, but not along two.
    const bool is_field = own.size() > 1 && argument_of(joint.distribution(), "rho_year") != nullptr &&
                          std::ranges::any_of(own, [](const Pending& one) { return is_present(one); });
    std::vector<std::size_t> places;
    std::vector<Variate> marginals;
    for (Pending& one : own) {
      Variate& variate = one.marginal.variate;
      variate.component = component_of(declaration_, *one.member, one.marginal.scale);
      const bool is_filled = declaration_.gaps == Gaps::kFill && variate.is_normal() && is_predicted(variate);
      if (is_present(one) || is_filled || is_field) {
        one.variate = static_cast<int>(list_.variates.size() + marginals.size());
        places.push_back(one.member - joint.members.data());
        marginals.push_back(variate);
      }
      pending_.push_back(std::move(one));
    }
    list_.add(joint, places, std::move(marginals));
  }

  void finish() {
    Problem& problem = declaration_.problem;
    std::ranges::stable_sort(pending_, {}, [](const Pending& one) { return one.member->year(); });
    std::map<std::tuple<int, int, int>, int> rows;
    std::vector<int> order;
    for (const Pending& one : pending_) {
      const Variate& own = one.marginal.variate;
      Observation cell{own.component,
                       own.year,
                       own.age,
                       io::kMissing,
                       own.prediction,
                       true,
                       rows[{own.component, own.year, own.age}]++};
      if (one.variate != kNone) {
        const double value = is_present(one) ? own.value.number() : at_start_(own.prediction).number();
        cell.missing = !is_present(one) && declaration_.gaps == Gaps::kKeep;
        cell.value = cell.missing ? problem.add_state(value, own.year) : problem.add_datum(value);
        list_.variates[one.variate].value = cell.value;
        list_.variates[one.variate].observation = static_cast<int>(problem.observations.size());
        order.push_back(one.variate);
      }
      problem.observations.push_back(cell);
    }
    list_.finish(order);
    warn_of_missing();
  }

 private:
  static bool is_present(const Pending& one) { return one.marginal.presence == Presence::kPresent; }
  bool is_predicted(const Variate& variate) {
    return std::isfinite(at_start_(variate.prediction + variate.sd).number());
  }

  std::vector<Pending> of_sample(const Joint& joint) {
    std::vector<Pending> found;
    const Member* member = joint.members.data();
    for (Marginal& marginal : densities_.sample(joint)) {
      if (marginal.presence != Presence::kAbsent) found.push_back(counted({member, std::move(marginal)}));
      ++member;
    }
    return found;
  }

  std::vector<Pending> of_others(const Joint& joint) {
    std::vector<Pending> found;
    for (const Member& member : joint.members) {
      if (!member.array->table->cells.contains(member.index)) {
        if (!is_hole_in_field(joint, member)) continue;
        found.push_back({&member, densities_.marginal(member)});
        found.back().marginal.scale = densities_.observed(*first_in_table(joint)).scale;
      } else if (Marginal marginal = densities_.marginal(member); marginal.presence != Presence::kAbsent) {
        found.push_back(counted({&member, std::move(marginal)}));
      }
    }
    return found;
  }

  /// Null if the table has none of them.
  static const Member* first_in_table(const Joint& joint) {
    const auto found = std::ranges::find_if(
        joint.members, [](const Member& member) { return member.array->table->cells.contains(member.index); });
    return found == joint.members.end() ? nullptr : &*found;
  }

  /// Whether a file lacks the row of an age that it has in other years.
  static bool is_hole_in_field(const Joint& joint, const Member& member) {
    const Array& array = *member.array;
    const std::optional<std::size_t> years = find_axis(array.axes, Axis::kYear);
    if (!years || argument_of(joint.distribution(), "rho_year") == nullptr || first_in_table(joint) == nullptr)
      return false;
    return std::ranges::any_of(array.labels[*years], [&](double year) {
      return array.table->cells.contains(with_label(array.axes, Axis::kYear, member.index, year));
    });
  }

  Pending counted(Pending one) {
    const Array& array = *one.member->array;
    Tally& tally = tallies_[array.name];
    tally.table = array.table;
    ++tally.values;
    tally.missing += one.marginal.presence == Presence::kMissing ? 1 : 0;
    if (one.marginal.presence == Presence::kOutsideScale) {
      ++tally.outside_scale;
      declaration_.outside_scale.emplace_back(array.table, &array.table->cells.at(one.member->index));
    }
    return one;
  }

  void warn_of_missing() {
    for (const auto& [name, tally] : tallies_) {
      if (tally.missing + tally.outside_scale == 0) continue;
      declaration_.warnings.emplace_back(
          tally.table->where.at(0),
          fmt::format(
              "{} of the {} values of '{}' are treated as missing ({} with no log or logit, such as zeros; {} NA).",
              tally.missing + tally.outside_scale, tally.values, name, tally.outside_scale, tally.missing));
    }
  }

  Declaration& declaration_;
  Densities& densities_;
  VariateList list_;
  symbolic::Substitution at_start_ = declaration_.at_start();
  std::vector<Pending> pending_;
  std::map<std::string, Tally> tallies_;
};

/// Another model's total catch stands in for a driver by year. Nothing if the measurements have neither.
std::optional<Expr> measured_driver(const Measurements& measurements, const MeasurementKey& key, bool is_catch) {
  for (const std::string& fleet : {key.fleet, std::string(kLandingsFleet), std::string(kCatchFleet)}) {
    if (fleet != key.fleet && !is_catch) break;
    if (const auto found = measurements.find({fleet, key.year, key.age}); found != measurements.end())
      return found->second;
  }
  return std::nullopt;
}

void declare_measurements(Declaration& declaration) {
  Problem& problem = declaration.problem;
  const Equations& equations = declaration.model.equations();
  declare_log_measurements(problem, equations.source.where);
  const Roles& roles = equations.roles;
  const bool is_catch = roles.caught != nullptr && roles.control->name == roles.caught->name;
  problem.measure = [of_observations = problem.measure, drivers = declaration.drivers](const Problem& own,
                                                                                       std::span<const Expr> values) {
    Measurements measurements = of_observations(own, values);
    for (std::size_t i = 0; i < drivers.size(); ++i) measurements[drivers[i]] = own.data[i];
    return measurements;
  };
  problem.encode = [of_observations = problem.encode, drivers = declaration.drivers, is_catch,
                    where = equations.source.where, last_real_catch = declaration.model.setup().last_real_catch](
                       const Problem& own, const Measurements& measurements) {
    EncodedData encoded = of_observations(own, measurements);
    std::vector<Expr> first;
    for (const MeasurementKey& key : drivers) {
      const std::optional<Expr> measured = measured_driver(measurements, key, is_catch);
      const bool is_placeholder = !measured && key.year > last_real_catch;
      first.push_back(is_placeholder ? require_measurement(measurements, key, where)
                                     : measured.value_or(own.data[first.size()]));
    }
    encoded.data.insert(encoded.data.begin(), first.begin(), first.end());
    return encoded;
  };
}

}  // namespace

void declare_observations(Declaration& declaration) {
  ObservationCollector collector(declaration);
  for (const auto& [key, joint] : declaration.fitted->densities.joints()) {
    if (!joint.members[0].is_state()) collector.add(joint);
  }
  collector.finish();
  declare_measurements(declaration);
}

}  // namespace shoal::models::custom
