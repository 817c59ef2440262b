#pragma once

#include <algorithm>
#include <limits>
#include <string>
#include <vector>

#include "io/location.hpp"

namespace shoal::io {

inline constexpr double kMissing = std::numeric_limits<double>::quiet_NaN();

/// Years or ages from `first` to `last`, both included. Iterating gives each.
struct Span {
  int first = 0;
  int last = -1;

  [[nodiscard]] int count() const { return last - first + 1; }
  [[nodiscard]] bool empty() const { return last < first; }
  [[nodiscard]] bool contains(int value) const { return first <= value && value <= last; }
  [[nodiscard]] bool covers(Span other) const { return first <= other.first && other.last <= last; }
  [[nodiscard]] Span overlap(Span other) const { return {std::max(first, other.first), std::min(last, other.last)}; }
  [[nodiscard]] Span hull(Span other) const {
    return empty() ? other : Span{std::min(first, other.first), std::max(last, other.last)};
  }
  [[nodiscard]] std::string text() const {
    return first == last ? std::to_string(first) : std::to_string(first) + "-" + std::to_string(last);
  }
  /// For looping over a Grid, in which an empty span has one value.
  [[nodiscard]] Span or_one() const { return empty() ? Span{0, 0} : *this; }
  bool operator==(const Span&) const = default;

  struct Iterator {
    int value;
    int operator*() const { return value; }
    void operator++() { ++value; }
    bool operator==(const Iterator&) const = default;
  };
  [[nodiscard]] Iterator begin() const { return {first}; }
  [[nodiscard]] Iterator end() const { return {std::max(first, last + 1)}; }
};

/// Values by year and age.
template <class Value>
class Grid {
 public:
  Grid() = default;
  Grid(Span years, Span ages, Value fill = {})
      : years_(years), ages_(ages), values_(static_cast<std::size_t>(rows()) * columns(), fill) {}

  [[nodiscard]] Span years() const { return years_; }
  [[nodiscard]] Span ages() const { return ages_; }
  /// An empty span of years or ages means that one value serves for all of them.
  Value& operator()(int year, int age) { return values_[position(year, age)]; }
  const Value& operator()(int year, int age) const { return values_[position(year, age)]; }

  void multiply(double factor) {
    for (Value& value : values_) value *= factor;
  }

 private:
  [[nodiscard]] int rows() const { return std::max(1, years_.count()); }
  [[nodiscard]] int columns() const { return std::max(1, ages_.count()); }
  [[nodiscard]] std::size_t position(int year, int age) const {
    const std::size_t row = years_.empty() ? 0 : year - years_.first;
    return row * columns() + (ages_.empty() ? 0 : age - ages_.first);
  }

  Span years_;
  Span ages_;
  std::vector<Value> values_ = std::vector<Value>(1);
};

/// Numbers from a user's file, with the place that each came from. NaN is missing.
struct AgeTable : Grid<double> {
  AgeTable() = default;
  AgeTable(Span year_span, Span age_span, double fill, const Location& source)
      : Grid(year_span, age_span, fill), where(source), places(year_span, age_span, {source.line}) {}

  [[nodiscard]] Location location(int year, int age) const { return where.at(places(year, age).line); }
  /// Takes a value of another table of the same file, with its place.
  void copy(int year, int age, const AgeTable& from, int from_year) {
    (*this)(year, age) = from(from_year, age);
    places(year, age) = from.places(from_year, age);
  }

  /// A value of the file that was merged into a cell, as older fish are into a plus group.
  struct Pooled {
    int year = 0;
    int age = 0;
    Place place;
  };

  Location where;  ///< the line that states the years
  Grid<Place> places;
  std::vector<Pooled> pooled;
  bool ends_in_plus = false;  ///< the file marks its last age as a plus group, as in "7+"
};

/// Refuses spans that are backwards, negative or beyond the limits.
Span checked_years(int first, int last, const Location& where);
Span checked_ages(int first, int last, const Location& where);

}  // namespace shoal::io
