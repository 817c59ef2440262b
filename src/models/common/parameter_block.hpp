#pragma once

#include <map>
#include <string>
#include <vector>

#include "io/value.hpp"
#include "models/problem.hpp"

namespace shoal::models {

/// The bounds of the log of an sd whose variate is a log too. Below this, the sd is zero for every purpose, and
/// rounding errors in the gradient, which grow as 1 / sd^2, would keep a fit from converging.
inline constexpr inference::Bounds kLogSdBounds{.lower = -10.0};

/// Parameters of one kind, named name_0, name_1 and so on. Each is labelled by where it turns out to be used.
class ParameterBlock {
 public:
  struct Kind {
    std::string name;
    std::string meaning;
    Scale scale = Scale::kLog;
    double start = 0.0;
    inference::Bounds bounds;
  };

  /// One key for each of `origins`, the settings that call for them. The keys of each of the groups in `shared` are one
  /// parameter, which has the name of the first.
  ParameterBlock(Problem& problem, Kind kind, const std::vector<io::Location>& origins, const io::Value& shared = {});

  /// The parameter as it is estimated, so usually a log. The other arguments go into its label.
  Expr use(int key, const std::string& fleet = {}, int age = kNone, int year = kNone);
  /// As use(), for each key.
  std::vector<Expr> all();
  [[nodiscard]] Parameter& operator[](int key) { return problem_.parameters[places_[key]]; }
  [[nodiscard]] int size() const { return static_cast<int>(places_.size()); }
  [[nodiscard]] const std::string& name() const { return kind_.name; }

  /// Call after the last use.
  void write_labels();

 private:
  struct Uses {
    std::string fleet;
    std::vector<int> ages;
    std::vector<int> years;
  };

  Problem& problem_;
  Kind kind_;
  std::vector<int> places_;                // By key, among the problem's parameters.
  std::map<int, std::vector<Uses>> uses_;  // By place.
};

/// "logFpar" for logFpar_2, and "q" for q[fall,2].
std::string block_of(const Parameter& parameter);
/// Whether a key of a study is its name or its block's.
bool is_named(const Problem& problem, const Parameter& parameter, const std::string& key);

/// For a parameter or a block that is added to log predictions: sets each start to the value at which the errors
/// average zero, given the other starts.
void centre_starts(Problem& problem, const std::string& name);

/// Applies a study's [lower] and [upper] tables. A key is one parameter's name, or a block's for all of its members.
void apply_bounds(Problem& problem, const io::Value& lower, const io::Value& upper);

/// The same for its [start] and [fixed] tables.
void apply_starts(Problem& problem, const io::Value& starts, const io::Value& fixed);

/// Refuses a parameter that is estimated but that no datum informs.
void require_informed(const Problem& problem);

}  // namespace shoal::models
