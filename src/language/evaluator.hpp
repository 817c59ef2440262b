// Turns a tree of syntax into Expr. Rules and models share it, and differ in what their names mean.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "language/functions.hpp"
#include "language/syntax.hpp"

namespace shoal::language {

/// As in R, every value is a vector, and TRUE is 1.
using Vector = std::vector<Expr>;

/// A vector whose elements are made only when they are asked for. So a branch that is not taken is never looked at,
/// and one element of a model's array may depend on another that the same statement defines.
struct Sequence {
  std::size_t size = 0;
  std::function<Expr(std::size_t)> at;

  [[nodiscard]] Vector all() const;
  /// If it has one element, that element `count` times. Otherwise itself.
  [[nodiscard]] Sequence recycled(std::size_t count) const;
};

Sequence sequence_of(Vector values);

/// The functions that every Evaluator knows, without the operators.
std::vector<std::string> function_names();

class Evaluator {
 public:
  /// `source` must outlive this, and this and the trees must outlive the sequences that it gives.
  Evaluator(const Source& source, std::size_t most_values) : source_(source), most_values_(most_values) {}
  Evaluator(const Evaluator&) = delete;
  Evaluator& operator=(const Evaluator&) = delete;
  virtual ~Evaluator() = default;

  Sequence operator()(const Syntax& tree);

  [[noreturn]] void refuse(const Syntax& tree, std::string_view problem) const;
  /// Adds to the values made so far, and refuses beyond the limit.
  void count(const Syntax& tree, std::size_t values);

 protected:
  /// For a name, text in quotes or an empty index.
  virtual Sequence look_up(const Syntax& tree) = 0;
  /// Nothing for a call that is left to this class.
  virtual std::optional<Sequence> own_call(const Syntax& /*tree*/) { return std::nullopt; }
  virtual Expr apply(const Syntax& /*tree*/, const Function& function, Operands operands) {
    return function.apply(operands);
  }
  /// Nothing if the value differs among lanes.
  virtual std::optional<double> known_number(Expr value) {
    return value.is_number() ? std::optional(value.number()) : std::nullopt;
  }
  /// What a message should start with.
  [[nodiscard]] virtual std::string circumstances() const { return {}; }

  Sequence summary(const Syntax& tree, const Function& function, std::vector<Sequence> arguments);
  /// Whether a tree gives TRUE and FALSE, and not other numbers.
  static bool is_logical(const Syntax& tree);

 private:
  Sequence call(const Syntax& tree, std::vector<Sequence> arguments);
  Sequence by_element(const Syntax& tree, const Function& function, std::vector<Sequence> arguments);
  Sequence arrange(const Syntax& tree, const std::vector<Sequence>& arguments);
  Sequence pick(const Syntax& tree, const Sequence& from, const Sequence& places);
  Vector compute(const Syntax& tree, const std::vector<Sequence>& arguments);
  int whole(const Syntax& tree, const Sequence& value, int lowest, int highest);

  const Source& source_;
  std::size_t most_values_;
  std::size_t values_ = 0;
};

}  // namespace shoal::language
