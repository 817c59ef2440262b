#include "kernels/cpu/native_sweep.hpp"

#include <algorithm>
#include <array>
#include <span>
#include <utility>
#include <vector>

#include "platform/memory.hpp"

namespace shoal::kernels {
namespace {

constexpr int kRegistersInCache = 750;

}  // namespace

// A group may have one spare member.
std::size_t NativeSweep::registers_needed(const Schedule& schedule) {
  return kRegistersInCache + schedule.most_registers();
}

}  // namespace shoal::kernels

#ifdef __x86_64__
#include "kernels/cpu/x86_emitter.hpp"

namespace shoal::kernels {
namespace {

/// As many instances as keep their registers within the first cache. Functions gain from a large group, since
/// their long chains then overlap.
int group_for(const Pass& pass) {
  constexpr int kLargestGroup = 32;
  return std::clamp(kRegistersInCache / pass.registers, 1, kLargestGroup);
}

class X86Sweep final : public NativeSweep {
 public:
  X86Sweep(const Schedule& schedule, const Step& step, TileKernels kernels, int tiles, std::size_t instructions)
      : memory(kMostBytesEach * instructions + 4096), plan_(schedule.host_plan()), kernels_(kernels), tiles_(tiles) {
    Xbyak::CodeGenerator out(memory.size(), memory.start());
    for (const Pass& pass : std::span(schedule.passes).subspan(step.items.first, step.items.count)) {
      Program& program = programs_.emplace_back(Program{pass, pass.instances > 1 ? group_for(pass) : tiles});
      // A register's members are side by side, so a vector of two tiles takes two. An odd group gets a spare member.
      program.is_paired = kernels.borrowed.run_calls != nullptr && program.group > 1;
      const int vectors = vectors_for(program, program.group);
      X86Emitter emitter(out, plan_, pass, kernels.width, program.is_paired ? 2 * vectors : vectors);
      program.columns = emitter.slots().columns();
      program.slots = emitter.slots().rows();
      for (int position = 0; position < pass.code.count;) {
        const X86Emitter::Piece piece = emitter.next_piece(position);
        const std::span<const Instruction> functions = piece.functions;
        program.pieces.push_back({piece.stretch, functions.empty() ? Opcode::kExp : functions[0].opcode,
                                  static_cast<int>(calls_.size()), static_cast<int>(functions.size())});
        for (int vector = 0; vector < vectors; ++vector) {
          for (const Instruction& one : functions)
            calls_.push_back({one.a * vectors + vector, one.target * vectors + vector});
        }
      }
    }
  }

  void run(const Step& step, double* cells, double* registers) const override {
    const std::ptrdiff_t width = kernels_.width;
    static constexpr std::array<double, 8> kAllLanes{1, 1, 1, 1, 1, 1, 1, 1};
    const double* const guard = tiles_ > 1 ? kAllLanes.data() : cells + step.guard * width;
    std::fill_n(cells + step.cleared.first * width * tiles_, step.cleared.count * width * tiles_, 0.0);
    for (const Program& program : programs_) {
      const auto& [pass, group, is_paired, columns, rows, pieces] = program;
      const RunCalls run_calls = is_paired ? kernels_.borrowed.run_calls : kernels_.run_calls;
      for (std::ptrdiff_t first = 0; first < pass.instances; first += group) {
        const int count = tiles_ > 1 ? tiles_ : std::min(group, pass.instances - static_cast<int>(first));
        const Cell* const slots = rows.data() + first * columns;
        const double* const numbers = plan_.numbers + pass.numbers.first + first * pass.numbers.count;
        for (const Piece& piece : pieces) {
          if (piece.stretch != nullptr) piece.stretch(cells, registers, slots, numbers, count, guard);
          if (piece.calls_each > 0)
            run_calls(piece.function, &calls_[piece.first_call], vectors_for(program, count) * piece.calls_each,
                      registers);
        }
      }
    }
  }

  platform::CodeMemory memory;

 private:
  static constexpr std::size_t kMostBytesEach = 128;

  /// A stretch, and then calls of one function.
  struct Piece {
    Stretch stretch = nullptr;
    Opcode function = Opcode::kExp;
    int first_call = 0;
    int calls_each = 0;  ///< for each vector of the group in turn
  };

  struct Program {
    Pass pass;
    int group = 1;
    bool is_paired = false;
    int columns = 0;
    std::vector<Cell> slots;  ///< the rows of its SlotTable
    std::vector<Piece> pieces;
  };

  static int vectors_for(const Program& program, int members) {
    return program.is_paired ? (members + 1) / 2 : members;
  }

  Plan plan_;
  TileKernels kernels_;
  int tiles_;
  std::vector<Program> programs_;
  std::vector<FunctionCall> calls_;
};

}  // namespace

std::unique_ptr<NativeSweep> NativeSweep::make(const Schedule& schedule, const Step& step, TileKernels kernels,
                                               int tiles) {
  constexpr std::size_t kMostPlaces = 1U << 25U;  // Of 64 bytes, since addresses are offsets of 31 bits.
  std::size_t places = std::max<std::size_t>(schedule.cells, schedule.numbers.size());
  std::size_t instructions = 0;
  for (const Pass& pass : std::span(schedule.passes).subspan(step.items.first, step.items.count)) {
    instructions += pass.code.count;
    places = std::max(places, std::size_t{kCpuGroup} * pass.registers);
  }
  if (kernels.width < 4 || places * tiles >= kMostPlaces) return nullptr;
  auto sweep = std::make_unique<X86Sweep>(schedule, step, kernels, tiles, instructions);
  return sweep->memory.seal() ? std::move(sweep) : nullptr;
}

}  // namespace shoal::kernels
#else
namespace shoal::kernels {

std::unique_ptr<NativeSweep> NativeSweep::make(const Schedule&, const Step&, TileKernels, int) { return nullptr; }

}  // namespace shoal::kernels
#endif
