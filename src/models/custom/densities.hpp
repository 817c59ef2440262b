// What the `~` statements say of each state and observation. The fit and the years to come both read them from here.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "models/common/correlation.hpp"
#include "models/custom/interpreter.hpp"

namespace shoal::models::custom {

/// A state or an observation, with the statement that gives its density.
struct Member {
  Instance* instance = nullptr;
  std::size_t position = 0;
  Array* array = nullptr;
  Index index;

  [[nodiscard]] CellName name() const { return {array, index}; }
  [[nodiscard]] int year() const { return array->year_of(index); }
  [[nodiscard]] int age() const { return label_on(array->axes, Axis::kAge, index); }
  [[nodiscard]] bool is_state() const { return array->table == nullptr; }
};

/// Members whose density is joint, such as the ages of one year. Most densities have one member.
struct Joint {
  std::vector<Member> members;
  /// Joints that differ only in their year have the same one.
  std::pair<std::size_t, Index> series;

  [[nodiscard]] const Syntax& distribution() const { return members[0].instance->right(); }
  [[nodiscard]] bool is_sample() const { return distribution().name.ends_with("multinomial"); }
  [[nodiscard]] bool is_flat() const { return distribution().name == "flat"; }
};

enum class Presence : std::uint8_t {
  kPresent,
  kMissing,
  kOutsideScale,  ///< such as a 0 whose log is wanted, which counts as missing
  kAbsent,        ///< the table has no such cell
};

/// A member's distribution before any correlation.
struct Marginal {
  /// An observation's `value` is a plain number, and a state's is not set.
  Variate variate;
  DataScale scale = DataScale::kAsItIs;
  Presence presence = Presence::kPresent;
};

/// Of an AR(1) series, between values that are one step apart or more.
Expr correlation_over(Expr one_apart, int steps);

class Densities {
 public:
  /// Refuses a cell with two densities, and a distribution that does not suit its left side.
  explicit Densities(Interpreter& model);

  /// A series' joints come in order of year.
  [[nodiscard]] const std::map<std::pair<std::size_t, Index>, Joint>& joints() const { return joints_; }
  /// With the member's place in it. Null if the cell has no density.
  [[nodiscard]] std::pair<const Joint*, std::size_t> joint_of(const CellName& name) const;
  [[nodiscard]] const std::vector<Instance*>& priors() const { return priors_; }

  /// The observation's own side only: its value, scale and presence.
  Marginal observed(const Member& member);
  /// Of one that is not a class of a sample.
  Marginal marginal(const Member& member);
  /// Of all the classes. Each `regression` is left to the caller.
  std::vector<Marginal> sample(const Joint& joint);
  /// Among these members of the joint.
  Correlation correlation(const Joint& joint, std::span<const std::size_t> places);
  /// With the same cell of the year before.
  std::optional<Expr> year_correlation(const Member& member);
  double t3_fraction(const Member& member);
  /// One element of a prior, whose value is its left side.
  Variate prior(Instance& instance, std::size_t position);

 private:
  /// A left side as `sign` * `own` + `rest`, where `own` is the state or is made of data alone.
  struct Parts {
    Expr own;
    Expr rest;
    double sign = 1.0;
  };

  void add(Instance& instance, const Syntax& subject);
  void require_fitting(Instance& instance, const Array& array);
  Parts left_of(const Member& member);
  Variate distribution_of(Instance& instance, std::size_t position);
  void read_shape(Instance& instance, std::size_t position, Variate& variate);
  std::optional<Expr> argument(Instance& instance, std::string_view name, std::size_t position);
  Expr required(Instance& instance, std::string_view name, std::size_t position) {
    return argument(instance, name, position).value_or(io::kMissing);
  }
  Expr covariance(Instance& instance, std::size_t row, std::size_t column);

  Interpreter& model_;
  std::map<std::pair<std::size_t, Index>, Joint> joints_;
  std::map<std::pair<const Array*, Index>, std::pair<const Joint*, std::size_t>> places_;
  std::vector<Instance*> priors_;
};

}  // namespace shoal::models::custom
