#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <limits>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include <xbyak/xbyak.h>

#include "kernels/cpu/slot_table.hpp"
#include "kernels/plan.hpp"

namespace shoal::kernels {

/// The arithmetic of a program between two functions, for `count` instances. `slots` is a row of a SlotTable, and
/// `guard` the guard's cell. It takes its arguments, and may change registers, as Linux has it, on Windows too.
using Stretch = void(__attribute__((sysv_abi)) *)(double* cells, double* registers, const Cell* slots,
                                                  const double* numbers, std::int64_t count, const double* guard);

/// Writes one pass as stretches. A program's registers live in memory, [register][instance], and the processor's hold
/// those that are needed soonest. A value that dies within its stretch is never stored.
class X86Emitter {
 public:
  /// A stretch, which is null if it needs no code, and the functions that must be run after it. They are all of one
  /// kind, and none needs the result of another.
  struct Piece {
    Stretch stretch = nullptr;
    std::span<const Instruction> functions;
  };

  /// The group is of instances or, if the pass has only one, of tiles that are side by side in each cell.
  X86Emitter(Xbyak::CodeGenerator& out, const Plan& plan, const Pass& pass, int width, int group)
      : out_(out),
        plan_(plan),
        pass_(pass),
        slots_(plan, pass),
        code_(plan.code + pass.code.first, pass.code.count),
        width_(width),
        group_(group),
        usable_(width == 8 ? 30 : 14),
        values_(pass.registers),
        next_uses_(code_.size()),
        is_steady_(steady_slots(slots_, pass, code_)),
        recent_lines_(pass.code.count > kLongProgram ? kRecentLines : 0) {
    const int unused = pass.registers;  // It stands for the operands that an instruction lacks.
    std::vector<int> next(pass.registers + 1, kNever);
    for (int i = pass.code.count - 1; i >= 0; --i) {
      const Instruction& one = code_[i];
      const int count = operand_count(one.opcode);
      const std::array operands{count > 0 ? one.a : unused, count > 1 ? one.b : unused, count > 2 ? one.c : unused};
      if (one.opcode < Opcode::kStore) next_uses_[i][3] = std::exchange(next[one.target], kNever);
      std::ranges::transform(operands, next_uses_[i].begin(), [&](int operand) { return next[operand]; });
      for (const int operand : operands) next[operand] = i;
    }
    for (int place = 0; place < kPlaces; ++place)
      vectors_[place] = Xbyak::Ymm(place, width == 8 ? Xbyak::Operand::ZMM : Xbyak::Operand::YMM, 64 * width);
    for (std::size_t place = 0; place < kBases; ++place) base_addresses_[place] = base_register(place);
  }

  [[nodiscard]] const SlotTable& slots() const { return slots_; }

  /// Writes the piece that starts at `position`, and moves past it.
  Piece next_piece(int& position) {
    using namespace Xbyak::util;  // NOLINT(google-build-using-namespace): the names of the processor's registers.
    const std::size_t start = out_.getSize();
    const std::uint8_t* const body = out_.getCurr();
    has_literals_ = has_guard_ = false;
    bases_.clear();
    for (; position < pass_.code.count && !is_function(code_[position].opcode); ++position) {
      if (group_ == 1 && pass_.instances == 1 && pass_.code.count > kLongProgram) look_ahead(position);
      write(position);
    }
    const std::span<const Instruction> functions = functions_at(position);
    position += static_cast<int>(functions.size());
    for (const Instruction& one : functions) {
      if (values_[one.a].source == Source::kHome) continue;
      fetch(one.a, 0);
      values_[one.a].unsaved = true;
    }
    while (taken_ != 0) evict(std::countr_zero(taken_));
    for (const Instruction& one : functions) values_[one.target] = {};
    if (out_.getSize() == start) return {nullptr, functions};
    if (group_ > 1) {
      out_.add(rsi, 8 * width_);
      pass_.instances == 1 ? out_.add(rdi, 8 * width_) : out_.add(rdx, 4 * slots_.columns());
      if (pass_.instances > 1) out_.add(rcx, 8 * pass_.numbers.count);
      out_.dec(r8);
      out_.jnz(body);
    }
    return {reinterpret_cast<Stretch>(const_cast<std::uint8_t*>(close(body))), functions};
  }

 private:
  static constexpr int kPlaces = 32;
  static constexpr int kLongProgram = 30'000;
  static constexpr int kRecentLines = 2048;
  static constexpr std::size_t kBases = 6;
  static constexpr int kNever = std::numeric_limits<int>::max();

  /// Where a value is found when no register has it. One that can be read again from its source is never saved.
  enum class Source : std::uint8_t { kHome, kCell, kNumber, kLiteral };

  struct Value {
    int place = -1;  ///< among the processor's registers
    int next_use = 0;
    bool unsaved = false;
    Source source = Source::kHome;
    int entry = 0;  ///< its slot, or its place in a table
  };

  struct Base {
    int column = 0;
    std::size_t used_at = 0;  ///< in the code
  };

  [[nodiscard]] std::span<const Instruction> functions_at(int position) const {
    constexpr std::size_t kMostTogether = 16;
    const std::span<const Instruction> rest = code_.subspan(position);
    std::size_t count = 0;
    while (count < std::min(rest.size(), kMostTogether) && rest[count].opcode == rest[0].opcode &&
           std::ranges::count(rest.first(count), rest[count].a, &Instruction::target) == 0)
      ++count;
    return rest.first(count);
  }

  [[nodiscard]] const Xbyak::Ymm& vector(int place) const { return vectors_[place]; }
  /// Xbyak subtracts a number several times faster than it adds one, which it takes for a whole address.
  [[nodiscard]] Xbyak::Address at(const Xbyak::RegExp& base, std::ptrdiff_t bytes) const {
    return out_.ptr[base - static_cast<std::size_t>(-bytes)];
  }
  [[nodiscard]] Xbyak::Address home(int value) const { return at(homes_, std::ptrdiff_t{8} * width_ * group_ * value); }

  /// All but the first belong to the caller.
  static Xbyak::Reg64 base_register(std::size_t place) {
    using Xbyak::Operand;
    constexpr std::array<int, kBases> kNumbers{Operand::R11, Operand::RBX, Operand::RBP,
                                               Operand::R13, Operand::R14, Operand::R15};
    return Xbyak::Reg64(kNumbers[place]);
  }

  /// Ends a stretch, and gives its entry. That comes last, since only now is it known which registers must be saved.
  const std::uint8_t* close(const std::uint8_t* body) {
    for (std::size_t place = bases_.size(); place > 1; --place) out_.pop(base_register(place - 1));
    out_.vzeroupper();
    out_.ret();
    if (bases_.size() <= 1) return body;
    const std::uint8_t* const entry = out_.getCurr();
    for (std::size_t place = 1; place < bases_.size(); ++place) out_.push(base_register(place));
    out_.jmp(body);
    return entry;
  }

  /// The register with the address of a column's cell. It replaces the one that has been idle longest.
  const Xbyak::RegExp& base_for(int column) {
    using namespace Xbyak::util;  // NOLINT(google-build-using-namespace)
    auto found = std::ranges::find(bases_, column, &Base::column);
    if (found == bases_.end()) {
      found = bases_.size() < kBases ? bases_.emplace(found) : std::ranges::min_element(bases_, {}, &Base::used_at);
      const Xbyak::Reg64 base = base_register(found - bases_.begin());
      out_.imul(base.cvt32(), out_.ptr[rdx + std::size_t{4} * column], 8 * width_);
      out_.add(base, rdi);
    }
    *found = {column, out_.getSize()};
    return base_addresses_[found - bases_.begin()];
  }

  Xbyak::Address cell(int slot) {
    const auto [column, offset] = slots_.place(slot);
    const std::ptrdiff_t bytes = std::ptrdiff_t{8} * width_ * (pass_.instances == 1 ? group_ : 1) * offset;
    return at(column == SlotTable::kFixed ? cells_ : base_for(column), bytes);
  }

  Xbyak::Address address_of(int index) {
    return values_[index].source == Source::kCell ? cell(values_[index].entry) : home(index);
  }

  void hold(int place, int value) {
    held_[place] = value;
    taken_ |= 1U << place;
  }

  void release(int place) { taken_ &= ~(1U << place); }

  void evict(int place) {
    const int value = held_[place];
    release(place);
    if (std::exchange(values_[value].unsaved, false)) out_.vmovapd(home(value), vector(place));
    values_[value].place = -1;
  }

  /// A free register, or else the one whose value is needed last. `kept` has a bit for each that is in use now.
  int take_place(unsigned kept) {
    const unsigned candidates = ((1U << usable_) - 1) & ~kept;
    if ((candidates & ~taken_) != 0) return std::countr_zero(candidates & ~taken_);
    // Among equals the lowest place wins. One maximum of both spares a branch that could not be foreseen.
    std::int64_t latest = 0;
    for (int place = 0; place < usable_; ++place) {
      const std::int64_t rank = std::int64_t{values_[held_[place]].next_use} * kPlaces + (kPlaces - 1 - place);
      latest = std::max(latest, rank * ((candidates >> place) & 1U));
    }
    const int best = kPlaces - 1 - static_cast<int>(latest % kPlaces);
    evict(best);
    return best;
  }

  int fetch(int index, unsigned kept) {
    using namespace Xbyak::util;  // NOLINT(google-build-using-namespace)
    Value& value = values_[index];
    if (value.place >= 0) return value.place;
    hold(value.place = take_place(kept), index);
    if (value.source == Source::kLiteral && !std::exchange(has_literals_, true))
      out_.mov(r10, reinterpret_cast<std::uintptr_t>(plan_.numbers));
    value.source <= Source::kCell
        ? out_.vmovapd(vector(value.place), address_of(index))
        : out_.vbroadcastsd(vector(value.place),
                            out_.ptr[(value.source == Source::kLiteral ? r10 : rcx) + std::size_t{8} * value.entry]);
    return value.place;
  }

  /// Into the scratch register.
  const Xbyak::Ymm& constant(const double& number) {
    out_.mov(Xbyak::util::rax, reinterpret_cast<std::uintptr_t>(&number));
    out_.vbroadcastsd(vector(usable_), out_.ptr[Xbyak::util::rax]);
    return vector(usable_);
  }

  /// A long program and its cells outgrow the cache, and the processor fetches neither early enough by itself.
  void look_ahead(int position) {
    constexpr int kCodeAhead = 3072;  // Bytes.
    constexpr int kCellsAhead = 96;   // Instructions.
    if (out_.getSize() >= prefetched_ + 128) {
      prefetched_ = out_.getSize();
      out_.prefetcht1(out_.ptr[Xbyak::util::rip + kCodeAhead]);
    }
    if (position + kCellsAhead >= pass_.code.count) return;
    const Instruction& later = code_[position + kCellsAhead];
    if (later.opcode != Opcode::kLoad && later.opcode < Opcode::kStore) return;
    const int slot = later.opcode == Opcode::kLoad ? later.a : later.target;
    const int line = slots_.place(slot).offset * width_ / 8;
    const auto is_recent = [&](int one) { return recent_lines_[(one + kRecentLines) % kRecentLines] == one; };
    // The processor follows a run of neighbouring lines by itself.
    if (!is_recent(line - 1) && !is_recent(line) && !is_recent(line + 1)) out_.prefetcht0(cell(slot));
    recent_lines_[line % kRecentLines] = line;
  }

  /// An operand that the instruction can read straight from memory and that is not needed again soon, or -1.
  [[nodiscard]] int operand_left_in_memory(int position) const {
    constexpr int kSoon = 12;
    const Instruction& one = code_[position];
    const std::array operands{one.a, one.b, one.c};
    if (one.opcode < Opcode::kAdd || one.opcode > Opcode::kNegMulAdd) return -1;
    const auto used = std::span(operands).first(operand_count(one.opcode));
    for (int k = one.opcode == Opcode::kSubtract ? 1 : 0; k < std::ssize(used); ++k) {
      const Value& value = values_[used[k]];
      if (value.place < 0 && value.source <= Source::kCell && next_uses_[position][k] > position + kSoon &&
          std::ranges::count(used, used[k]) == 1)
        return k;
    }
    return -1;
  }

  void write(int position) {
    const Instruction& one = code_[position];
    if (one.opcode <= Opcode::kLiteral && (one.opcode != Opcode::kLoad || is_steady_[one.a])) {
      constexpr std::array kSources{Source::kCell, Source::kNumber, Source::kLiteral};
      values_[one.target] = {.source = kSources[static_cast<int>(one.opcode)], .entry = one.a};
      return;
    }
    const std::array operands{one.a, one.b, one.c};
    const int count = operand_count(one.opcode);
    const int in_memory = operand_left_in_memory(position);
    std::array<int, 3> places{};
    unsigned kept = 0;
    for (int k = 0; k < count; ++k) kept |= values_[operands[k]].place >= 0 ? 1U << values_[operands[k]].place : 0U;
    for (int k = 0; k < count; ++k) {
      if (k != in_memory) kept |= 1U << (places[k] = fetch(operands[k], kept));
    }
    static const Xbyak::Address kUnused(0, false, Xbyak::RegExp());
    const Xbyak::Address& address = in_memory < 0 ? kUnused : address_of(operands[in_memory]);
    int result = -1;
    for (int k = 0; k < count; ++k) {
      values_[operands[k]].next_use = next_uses_[position][k];
      if (next_uses_[position][k] != kNever) continue;
      if (k != in_memory) release(result = places[k]);
      values_[operands[k]] = {};
    }
    // A value that has been stored whole can be read back from its cell, so it need not be saved.
    if (one.opcode == Opcode::kStore && pass_.may_store_in_all_lanes && next_uses_[position][0] != kNever)
      values_[one.a] = {places[0], next_uses_[position][0], false, Source::kCell, one.target};
    if (one.opcode >= Opcode::kStore) return write_to_cell(one, vector(places[0]), vector(places[1]));
    if (result < 0) result = take_place(kept);
    const auto operand = [&](int k) -> const Xbyak::Operand& {
      if (k == in_memory) return address;
      return vector(places[k]);
    };
    // Only the second operand can be in memory. The first is left there only if the two can change places.
    const int first = in_memory == 0 ? 1 : 0;
    count == 3 ? write_fused(one.opcode, vector(result), vector(places[first]), operand(1 - first), operand(2))
               : write_plain(one, vector(result), vector(places[first]), operand(1 - first));
    if (next_uses_[position][3] == kNever) return;
    hold(result, one.target);
    values_[one.target] = {result, next_uses_[position][3], true};
  }

  void write_plain(const Instruction& one, const Xbyak::Ymm& result, const Xbyak::Ymm& a, const Xbyak::Operand& b) {
    static constexpr double kZero = 0.0;
    static constexpr double kOne = 1.0;
    static constexpr double kSignBit = -0.0;
    switch (one.opcode) {
      case Opcode::kLoad: return out_.vmovapd(result, cell(one.a));
      case Opcode::kAdd: return out_.vaddpd(result, a, b);
      case Opcode::kSubtract: return out_.vsubpd(result, a, b);
      case Opcode::kMultiply: return out_.vmulpd(result, a, b);
      case Opcode::kNegate: return out_.vxorpd(result, a, constant(kSignBit));
      case Opcode::kReciprocal: return out_.vdivpd(result, constant(kOne), a);
      case Opcode::kSqrt: return out_.vsqrtpd(result, a);
      case Opcode::kSign:
        // The minimum is +0 unless the value is below 0, even if it is -0 or NaN.
        out_.vminpd(result, a, constant(kZero));
        out_.vandpd(result, result, constant(kSignBit));
        return out_.vorpd(result, result, constant(kOne));
      // With a NaN these give their last operand.
      case Opcode::kMax: return out_.vmaxpd(result, vector(b.getIdx()), a);
      case Opcode::kMin: return out_.vminpd(result, vector(b.getIdx()), a);
      default: throw std::logic_error("an instruction has no machine code");
    }
  }

  /// The instruction overwrites one of its operands, and only its last can be in memory. Its three forms differ in
  /// which are the factors.
  void write_fused(Opcode opcode, const Xbyak::Ymm& target, const Xbyak::Ymm& a, const Xbyak::Operand& b,
                   const Xbyak::Operand& c) {
    using Generator = Xbyak::CodeGenerator;
    using Form = void (Generator::*)(const Xbyak::Xmm&, const Xbyak::Xmm&, const Xbyak::Operand&);
    static constexpr std::array<std::array<Form, 3>, 3> kForms{
        {{&Generator::vfmadd132pd, &Generator::vfmadd213pd, &Generator::vfmadd231pd},
         {&Generator::vfmsub132pd, &Generator::vfmsub213pd, &Generator::vfmsub231pd},
         {&Generator::vfnmadd132pd, &Generator::vfnmadd213pd, &Generator::vfnmadd231pd}}};
    const auto [form_132, form_213, form_231] = kForms[static_cast<int>(opcode) - static_cast<int>(Opcode::kMulAdd)];
    const auto is_target = [&](const Xbyak::Operand& one) { return !one.isMEM() && one.getIdx() == target.getIdx(); };
    if (is_target(c)) return (out_.*form_231)(target, a, b);
    if (is_target(b)) return (out_.*form_213)(target, a, c);
    if (is_target(a) && b.isMEM()) return (out_.*form_132)(target, vector(c.getIdx()), b);
    if (is_target(a)) return (out_.*form_213)(target, vector(b.getIdx()), c);
    out_.vmovapd(target, c);
    (out_.*form_231)(target, a, b);
  }

  void write_to_cell(const Instruction& one, const Xbyak::Ymm& a, const Xbyak::Ymm& b) {
    using namespace Xbyak::util;  // NOLINT(google-build-using-namespace)
    const Xbyak::Ymm& sum = vector(usable_);
    const Xbyak::Address target = cell(one.target);
    if (one.opcode == Opcode::kStore && pass_.may_store_in_all_lanes) return out_.vmovapd(target, a);
    if (one.opcode == Opcode::kStore) {
      const Xbyak::Ymm& guard = vector(usable_ + 1);
      if (!std::exchange(has_guard_, true)) {
        out_.vxorpd(guard, guard, guard);
        width_ == 8 ? out_.vcmpltpd(k1, guard, out_.ptr[r9]) : out_.vcmpltpd(guard, guard, out_.ptr[r9]);
      }
      if (width_ == 8) return out_.vmovapd(target | k1, a);
      // AVX2's masked store is several times slower than this on AMD's processors.
      out_.vmovapd(sum, target);
      out_.vblendvpd(sum, sum, a, guard);
      return out_.vmovapd(target, sum);
    }
    out_.vmovapd(sum, target);
    if (one.opcode == Opcode::kAccumulate) out_.vaddpd(sum, sum, a);
    if (one.opcode == Opcode::kDeduct) out_.vsubpd(sum, sum, a);
    if (one.opcode == Opcode::kAccumulateProduct) out_.vfmadd231pd(sum, a, b);
    if (one.opcode == Opcode::kDeductProduct) out_.vfnmadd231pd(sum, a, b);
    out_.vmovapd(target, sum);
  }

  Xbyak::CodeGenerator& out_;
  const Plan& plan_;
  const Pass& pass_;
  SlotTable slots_;
  std::span<const Instruction> code_;
  int width_;
  int group_;
  int usable_;  // The two registers after these are for scratch and the guard.
  std::vector<Value> values_;
  std::vector<std::array<int, 4>> next_uses_;  // By instruction: of its operands, and then of its result.
  std::vector<bool> is_steady_;
  unsigned taken_ = 0;               // A bit for each register that holds a value.
  std::array<int, kPlaces> held_{};  // By register: that value, or the last that it held.
  // Operands are built once, since that takes Xbyak about as long as encoding them.
  std::array<Xbyak::Ymm, kPlaces> vectors_;
  std::array<Xbyak::RegExp, kBases> base_addresses_;
  Xbyak::RegExp homes_ = Xbyak::util::rsi;
  Xbyak::RegExp cells_ = Xbyak::util::rdi;
  std::vector<Base> bases_;
  std::vector<int> recent_lines_;  // Of the cache, each at its number modulo the size.
  std::size_t prefetched_ = 0;
  bool has_literals_ = false;
  bool has_guard_ = false;
};

}  // namespace shoal::kernels
