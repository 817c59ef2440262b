// Ages or years that share a parameter, in words: ["1", "2", "3-5", "6+"].
//
// A group is a list of numbers and ranges, such as "1, 3-4". A group that ends in "as NAME" shares its parameter
// with every other group of the same setting that has that name, in any fleet. In place of the list, "each" gives
// every age its own parameter, "all" gives them one, and "none" gives them none.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "io/value.hpp"
#include "models/problem.hpp"

namespace shoal::models {

/// For each age of a span, the number of its parameter, or kNone.
class Keys {
 public:
  Keys() = default;
  Keys(Span span, io::Location origin) : where(std::move(origin)), span_(span), keys_(span.count(), kNone) {}

  /// kNone outside the span.
  [[nodiscard]] int operator()(int age) const { return span_.contains(age) ? keys_[age - span_.first] : kNone; }
  void set(int age, int key) { keys_.at(age - span_.first) = key; }
  [[nodiscard]] Span span() const { return span_; }
  [[nodiscard]] int count() const;  ///< one more than the largest key
  [[nodiscard]] bool any() const { return count() > 0; }

  io::Location where;

 private:
  Span span_;
  std::vector<int> keys_;
};

/// The ages or years of one group, which must lie in `available`.
std::vector<int> parse_members(std::string_view group, Span available, const io::Value& setting);
/// The same for a number or a text; all of `available` if the setting is absent.
std::vector<int> members_of(const io::Value& setting, Span available);

/// Hands out keys for one setting, across fleets. They are unique but not consecutive: renumber() afterwards.
class GroupReader {
 public:
  /// Ages of `available` that are in no group get no key.
  Keys read(const io::Value& setting, Span available);
  /// Lets the names by which describe_groups() shows the keys that `rows` share stand for those keys, so that restating
  /// one fleet's groups does not part it from the others.
  void adopt_shared(const std::vector<const Keys*>& rows);
  /// A new key, or the one that `name` already has.
  int key(const std::string& name = {});
  [[nodiscard]] bool used() const { return next_ != kFirstKey; }

 private:
  static constexpr int kFirstKey = 1'000'000;
  std::map<std::string, int> named_;
  int next_ = kFirstKey;
};

/// The same groups with keys of their own, after all those that `rows` have.
Keys with_new_keys(const Keys& like, const std::vector<const Keys*>& rows);
/// The same groups, of which the last goes on to `last`.
Keys carried_on(const Keys& keys, int last);

/// Refuses if any of `ages` has no key. `what` is what the key would be for.
void require_keys(const Keys& keys, Span ages, const std::string& what);

std::vector<const Keys*> rows_of(const std::vector<Keys>& keys);

/// Numbers the keys from 0 in order of first appearance.
void renumber(const std::vector<Keys*>& rows);

/// The words for row `row`, naming the groups that other rows share.
io::Value describe_groups(const std::vector<const Keys*>& rows, std::size_t row);

/// For each key of the rows, where it is first given.
std::vector<io::Location> origins_of(const std::vector<const Keys*>& rows);

}  // namespace shoal::models
