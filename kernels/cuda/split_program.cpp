#include "kernels/cuda/split_program.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <functional>
#include <map>
#include <span>
#include <utility>

#include "kernels/cuda/launch.hpp"
#include "kernels/cuda/levels.hpp"
#include "kernels/cuda/pieces.hpp"

namespace shoal::kernels {
namespace {

/// A lone instance has only its pieces to keep the warps busy, so they are small. These sizes, and the terms in a part
/// of a sum, gave the catch-at-length model its shortest chain.
constexpr PieceSizes kPiecesOfOne{.tree = 12, .twig = 1, .whole = 20, .keeps_products_apart = true};
constexpr PieceSizes kPiecesOfMany{.tree = 40, .twig = 10, .whole = 40};
static_assert(3 * kPiecesOfMany.whole + 1 <= kMostPieceRegisters);

/// Serves every instance, so its cells are slots. Its numbers are columns of an instance's, followed by the literals.
std::vector<Value> values_of(const LoosePass& pass) {
  std::vector<Value> values;
  std::vector<int> held(pass.registers);
  for (const Instruction& one : pass.code) {
    if (writes_cell(one.opcode)) {
      values[held[one.a]].writes.emplace_back(one.opcode, one.target);
      continue;
    }
    Value value{one.opcode == Opcode::kLiteral ? Opcode::kNumber : one.opcode};
    for (int i = 0; i < operand_count(one.opcode); ++i) value.operands[i] = held[std::array{one.a, one.b, one.c}[i]];
    if (one.opcode == Opcode::kLoad) value.cell = one.a;
    if (value.opcode == Opcode::kNumber)
      value.number = one.a + (one.opcode == Opcode::kLiteral ? pass.number_count() : 0);
    held[one.target] = static_cast<int>(values.size());
    values.push_back(std::move(value));
  }
  return values;
}

/// Whether a value is needed by just one operation, and not written anywhere.
std::vector<bool> find_private(const std::vector<Value>& values) {
  std::vector<int> uses(values.size(), 0);
  for (const Value& value : values) {
    for (const int input : value.inputs()) ++uses[input];
  }
  std::vector<bool> is_private(values.size());
  for (std::size_t i = 0; i < values.size(); ++i) is_private[i] = uses[i] == 1 && values[i].writes.empty();
  return is_private;
}

bool is_added(Opcode opcode, int operand) {
  if (opcode == Opcode::kMulAdd || opcode == Opcode::kNegMulAdd) return operand == 2;
  return opcode == Opcode::kAdd || (opcode == Opcode::kSubtract && operand == 0);
}

/// A running total makes each term wait for the one before. This restarts a long one every few terms, and adds the
/// parts in pairs.
std::vector<Value> with_balanced_sums(std::vector<Value> values) {
  constexpr int kLongSum = 8;
  constexpr int kTermsInPart = 3;
  struct Link {
    int operand = kNoValue;  ///< which of the value's is the total so far
    int terms = 0;
    int last = 0;  ///< the value that ends its sum
  };
  const std::vector<bool> is_private = find_private(values);
  const auto count = static_cast<int>(values.size());
  std::vector<Link> links(count);
  for (int id = 0; id < count; ++id) {
    links[id].last = id;
    for (int i = 0; i < operand_count(values[id].opcode); ++i) {
      const int input = values[id].operands[i];
      if (is_added(values[id].opcode, i) && is_private[input] && links[input].terms >= links[id].terms)
        links[id] = {i, links[input].terms + 1, id};
    }
  }
  for (int id = count - 1; id >= 0; --id) {
    if (links[id].operand != kNoValue) links[values[id].operands[links[id].operand]].last = links[id].last;
  }

  std::vector<Value> balanced(1);  // The first is zero.
  const auto add = [&](Value value) {
    balanced.push_back(std::move(value));
    return static_cast<int>(balanced.size()) - 1;
  };
  std::vector<int> moved(count);
  std::map<int, std::vector<int>> parts_of;
  for (int id = 0; id < count; ++id) {
    Value& value = values[id];
    const Link& link = links[id];
    for (int i = 0; i < operand_count(value.opcode); ++i) value.operands[i] = moved[value.operands[i]];
    const bool is_long = links[link.last].terms > kLongSum;
    if (is_long && link.terms > 0 && link.terms % kTermsInPart == 0)
      parts_of[link.last].push_back(std::exchange(value.operands[link.operand], 0));
    auto writes = std::exchange(value.writes, {});
    moved[id] = add(std::move(value));
    if (is_long && link.last == id) {
      std::vector<int>& parts = parts_of[id];
      parts.push_back(moved[id]);
      for (std::size_t i = 0; i + 1 < parts.size(); i += 2)
        parts.push_back(add({Opcode::kAdd, {parts[i], parts[i + 1], kNoValue}}));
      moved[id] = parts.back();
    }
    balanced[moved[id]].writes = std::move(writes);
  }
  return balanced;
}

/// Writes each piece as a program, and gives it a level and cells for what it passes on.
class Splitter {
 public:
  Splitter(std::vector<Value> values, bool is_alone, Cell& next_cell)
      : values_(std::move(values)), count_(static_cast<int>(values_.size())), next_cell_(next_cell) {
    Pieces found = find_pieces(values_, is_alone ? kPiecesOfOne : kPiecesOfMany);
    root_of_ = std::move(found.roots);
    for (int id = 0; id < count_; ++id) {
      if (root_of_[id] == id) roots_.push_back(id);
      for (const int input : root_of_[id] == kNoValue ? std::span<const int>() : values_[id].inputs()) {
        if (!values_[input].is_read() && root_of_[input] != root_of_[id]) is_passed_[input] = true;
      }
    }
    std::ranges::stable_sort(roots_, std::greater(), [&](int id) { return found.heights[id]; });
    find_levels(is_alone);
  }

  std::vector<LoosePass> passes() && {
    std::ranges::stable_sort(roots_, {}, [&](int id) { return level_[id]; });
    std::vector<LoosePass> all;
    std::map<std::pair<int, std::string>, std::size_t> places;
    for (const int root : roots_) {
      LoosePass piece = piece_of(root);
      add_writes(root, piece);
      const auto [place, is_new] = places.try_emplace({piece.level, shape_of(piece.code, {})}, all.size());
      if (is_new) {
        all.push_back(std::move(piece));
        continue;
      }
      LoosePass& like = all[place->second];
      like.slots.insert(like.slots.end(), piece.slots.begin(), piece.slots.end());
      like.numbers.insert(like.numbers.end(), piece.numbers.begin(), piece.numbers.end());
      ++like.instances;
    }
    return all;
  }

 private:
  void find_levels(bool is_alone) {
    std::vector<Task> tasks;
    std::vector<int> task_of(count_);
    for (const int root : roots_) {
      task_of[root] = static_cast<int>(tasks.size());
      Task& task = tasks.emplace_back(Task{static_cast<int>(piece_of(root).code.size())});
      for (const int held : held_) {
        const int source = root_of_[held];
        if (source == root) task.length += is_passed_[held] || !values_[held].writes.empty() ? 1 : 0;
        if (source != root && is_passed_[held] && std::ranges::count(task.needs, task_of[source]) == 0)
          task.needs.push_back(task_of[source]);
      }
    }
    const std::vector<int> levels = is_alone ? balanced_levels(tasks, kSweepTeam) : earliest_levels(tasks);
    for (int id = 0; id < count_; ++id) {
      if (root_of_[id] == kNoValue) continue;
      level_[id] = levels[task_of[root_of_[id]]];
      for (const int input : values_[id].inputs()) last_read_[input] = std::max(last_read_[input], level_[id]);
    }
  }

  /// Values must come in order of level. A cell is used again after the last level that reads it.
  void give_cell(int id) {
    Value& value = values_[id];
    if (const auto stored = std::ranges::find(value.writes, Opcode::kStore, &std::pair<Opcode, Cell>::first);
        stored != value.writes.end()) {
      value.cell = stored->second;
      return;
    }
    const bool reuses = !lent_.empty() && lent_.begin()->first < level_[id];
    value.cell = reuses ? lent_.extract(lent_.begin()).mapped() : next_cell_++;
    lent_.emplace(last_read_[id], value.cell);
    value.writes.emplace_back(Opcode::kStore, value.cell);
  }

  /// Without its writes.
  [[nodiscard]] LoosePass piece_of(int root) {
    LoosePass piece;
    piece.instances = 1;
    piece.level = level_[root];
    held_.clear();
    emit(root, root, piece);
    piece.registers = static_cast<int>(held_.size());
    return piece;
  }

  /// For the piece that was made last.
  void add_writes(int root, LoosePass& piece) {
    for (int place = 0; place < piece.registers; ++place) {
      const int id = held_[place];
      if (root_of_[id] != root) continue;
      if (is_passed_[id]) give_cell(id);
      for (const auto& [opcode, cell] : values_[id].writes) {
        piece.code.push_back({opcode, static_cast<int>(piece.slots.size()), place});
        piece.slots.push_back(cell);
      }
    }
  }

  /// Gives the register. They are numbered in order of need, so that pieces of one shape have the same code.
  int emit(int id, int root, LoosePass& piece) {
    if (const auto found = std::ranges::find(held_, id); found != held_.end())
      return static_cast<int>(found - held_.begin());
    const Value& value = values_[id];
    std::array<int, 3> sources{};
    Opcode opcode = value.opcode;
    if (opcode == Opcode::kNumber) {
      sources[0] = static_cast<int>(piece.numbers.size());
      piece.numbers.push_back(value.number);
    } else if (opcode == Opcode::kLoad || root_of_[id] != root) {
      opcode = Opcode::kLoad;
      sources[0] = static_cast<int>(piece.slots.size());
      piece.slots.push_back(value.cell);
    } else {
      for (int i = 0; i < operand_count(opcode); ++i) sources[i] = emit(value.operands[i], root, piece);
    }
    held_.push_back(id);
    piece.code.push_back({opcode, static_cast<int>(held_.size()) - 1, sources[0], sources[1], sources[2]});
    return piece.code.back().target;
  }

  std::vector<Value> values_;
  int count_;
  Cell& next_cell_;
  std::vector<int> root_of_;
  std::vector<int> roots_;                                    // Each after those that it needs.
  std::vector<bool> is_passed_ = std::vector(count_, false);  // To another piece.
  std::vector<int> level_ = std::vector(count_, 0);
  std::vector<int> last_read_ = std::vector(count_, kNoValue);
  std::multimap<int, Cell> lent_;  // By the last level that reads each.
  std::vector<int> held_;          // The value in each register of the piece being written.
};

}  // namespace

LoosePass::LoosePass(const Schedule& schedule, const Pass& pass)
    : registers(pass.registers), instances(pass.instances), level(pass.level) {
  const auto copy = [](const auto& table, Range row, int rows, auto& own) {
    own.assign(table.begin() + row.first, table.begin() + row.first + row.count * rows);
  };
  copy(schedule.code, pass.code, 1, code);
  copy(schedule.indices, pass.slots, instances, slots);
  copy(schedule.numbers, pass.numbers, instances, numbers);
}

std::string shape_of(const std::vector<Instruction>& code, const std::vector<double>& literals) {
  std::string shape;
  for (const Instruction& one : code) {
    std::array words{static_cast<std::int32_t>(one.opcode), one.target, one.a, one.b, one.c};
    if (one.opcode == Opcode::kLiteral)
      std::ranges::copy(std::bit_cast<std::array<std::int32_t, 2>>(literals[one.a]), words.begin() + 2);
    shape.append(reinterpret_cast<const char*>(words.data()), sizeof(words));
  }
  return shape;
}

std::vector<LoosePass> split_program(const LoosePass& whole, const std::vector<double>& literals, Cell& next_cell) {
  const int slot_count = whole.slot_count();
  const int number_count = whole.number_count();
  Cell end = slot_count;
  std::vector<LoosePass> pieces = Splitter(with_balanced_sums(values_of(whole)), whole.instances == 1, end).passes();
  const int passed = end - slot_count;
  for (LoosePass& piece : pieces) {
    const std::vector<Cell> slots = std::exchange(piece.slots, {});
    const std::vector<double> columns = std::exchange(piece.numbers, {});
    for (int i = 0; i < whole.instances; ++i) {
      for (const Cell slot : slots)
        piece.slots.push_back(slot < slot_count ? whole.slots[i * slot_count + slot]
                                                : next_cell + i * passed + slot - slot_count);
      for (const double number : columns) {
        const auto column = static_cast<int>(number);
        piece.numbers.push_back(column == Value::kZero  ? 0.0
                                : column < number_count ? whole.numbers[i * number_count + column]
                                                        : literals[column - number_count]);
      }
    }
    piece.instances *= whole.instances;
  }
  next_cell += passed * whole.instances;
  return pieces;
}

}  // namespace shoal::kernels
