// How a cell of an array is named: N[1990, 3] by its year and age, and index["fall", 1990] by text too.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace shoal::models::custom {

/// A label for each axis. Text is held as a number that Texts gives it.
using Index = std::vector<double>;

/// An array has at most one axis of years and one of ages. Any numbered classes, such as lengths, count as ages.
enum class Axis : std::uint8_t { kYear, kAge, kRow, kOther };

std::optional<std::size_t> find_axis(std::span<const Axis> axes, Axis wanted);
/// The label on that axis as a whole number, or kNone if there is no such axis.
int label_on(std::span<const Axis> axes, Axis wanted, const Index& index);
/// The same index with another label on that axis, if there is one.
Index with_label(std::span<const Axis> axes, Axis wanted, Index index, double label);

/// Gives each text a number far beyond any real value, so that expressions can carry and compare it.
class Texts {
 public:
  static bool is_text(double value);

  double add(const std::string& text);
  [[nodiscard]] std::optional<double> find(std::string_view text) const;
  [[nodiscard]] const std::vector<std::string>& all() const { return all_; }

  /// A text or a number.
  [[nodiscard]] std::string show(double label) const;
  /// "N[1990,3]", or just the name if there are no labels.
  [[nodiscard]] std::string show(const std::string& name, const Index& index) const;
  /// As runs, such as "1-3, 7".
  [[nodiscard]] std::string show_all(std::span<const double> labels) const;

 private:
  std::vector<std::string> all_;
  std::map<std::string, double, std::less<>> numbers_;
};

}  // namespace shoal::models::custom
