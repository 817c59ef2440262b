// Where a long program is cut: see split_program.hpp.
#pragma once

#include <array>
#include <span>
#include <utility>
#include <vector>

#include "kernels/cuda/split_program.hpp"

namespace shoal::kernels {

inline constexpr int kNoValue = -1;

/// One result of a program. Its operands are earlier ones.
struct Value {
  static constexpr int kZero = -1;

  Opcode opcode = Opcode::kNumber;
  std::array<int, 3> operands{kNoValue, kNoValue, kNoValue};
  Cell cell = -1;      ///< that it is loaded from, or that other pieces find it in
  int number = kZero;  ///< which one it is, if it is a number
  std::vector<std::pair<Opcode, Cell>> writes;

  [[nodiscard]] bool is_read() const { return operands[0] == kNoValue; }
  [[nodiscard]] std::span<const int> inputs() const { return std::span(operands).first(operand_count(opcode)); }
};

/// In operations.
struct PieceSizes {
  int tree = 0;   ///< a tree that outgrows this is cut below its top
  int twig = 0;   ///< but keeps branches that are no larger than this
  int whole = 0;  ///< a piece takes in further trees up to this size
  /// A product of two reads is a piece of its own. It waits for nothing, so an idle warp can take it off the chain.
  bool keeps_products_apart = false;
};

/// Both are by value.
struct Pieces {
  /// The last value of its piece. It is kNoValue for a value that nothing needs, and for a read that is not also
  /// written: every piece does its own reads.
  std::vector<int> roots;
  /// The operations in the longest chain that follows it. A piece needs only pieces whose roots are higher.
  std::vector<int> heights;
};

/// A value goes into the piece of its *heir*, the user with the longest chain after it, so that the longest chains pass
/// through few cells and barriers. Its other users can read it from a cell, since they have time to wait.
Pieces find_pieces(std::span<const Value> values, PieceSizes sizes);

}  // namespace shoal::kernels
