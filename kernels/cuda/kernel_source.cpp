#include "kernels/cuda/kernel_source.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include <fmt/format.h>

#include "kernels/cuda/launch.hpp"
#include "kernels/cuda/split_program.hpp"

namespace shoal::kernels {
namespace {

constexpr std::string_view kSweepStart = R"(#include "kernels/cuda/launch.hpp"

namespace shoal::kernels {

)";

constexpr std::string_view kChoiceStart = R"(struct Programs {
  static SHOAL_DEVICE void run(const Plan& plan, const Chunk& chunk, int instance, DeviceCells cells) {
    const Cell* slots = plan.indices + (chunk.pass.slots.first + instance * chunk.pass.slots.count);
    const double* numbers = plan.numbers + (chunk.pass.numbers.first + instance * chunk.pass.numbers.count);
    switch (chunk.program) {
)";

/// Defines the kernel as `statement`, for blocks of that many warps.
std::string ending_with(const std::string& statement, int warps) {
  return fmt::format(R"(struct Generated {{
  template <class Team>
  static SHOAL_DEVICE void run(const KernelArguments& given, const Place& place, [[maybe_unused]] Team team) {{
    {0};
  }}
}};

#ifdef __CUDACC__
extern "C" __global__ void __launch_bounds__(kDeviceTile * {1}, 1) generated(const KernelArguments given) {{
  Generated::run(given, own_place(), BlockTeam<{1}>{{}});
}}
#endif

}}
)",
                     statement, warps);
}

/// In terms of its operands, and for a write of its cell {3}.
std::string_view pattern_of(Opcode opcode) {
  switch (opcode) {
    case Opcode::kLoad: return "cells[slots[{0}]]";
    case Opcode::kNumber: return "numbers[{0}]";
    case Opcode::kLiteral: return "{0}";
    case Opcode::kAdd: return "{0} + {1}";
    case Opcode::kSubtract: return "{0} - {1}";
    case Opcode::kMultiply: return "{0} * {1}";
    case Opcode::kMulAdd: return "mul_add({0}, {1}, {2})";
    case Opcode::kMulSub: return "mul_sub({0}, {1}, {2})";
    case Opcode::kNegMulAdd: return "neg_mul_add({0}, {1}, {2})";
    case Opcode::kNegate: return "-{0}";
    case Opcode::kReciprocal: return "1.0 / {0}";
    case Opcode::kSqrt: return "lane_sqrt({0})";
    case Opcode::kExp: return "lane_exp({0})";
    case Opcode::kExpm1: return "lane_expm1({0})";
    case Opcode::kLog: return "lane_log({0})";
    case Opcode::kLog1p: return "lane_log1p({0})";
    case Opcode::kLogPhi: return "lane_log_phi({0})";
    case Opcode::kSign: return "lane_sign({0})";
    case Opcode::kMax: return "lane_max({0}, {1})";
    case Opcode::kMin: return "lane_min({0}, {1})";
    case Opcode::kStore: return "{3} = {0}";
    case Opcode::kAccumulate: return "{3} += {0}";
    case Opcode::kDeduct: return "{3} -= {0}";
    case Opcode::kAccumulateProduct: return "{3} = mul_add({0}, {1}, {3})";
    case Opcode::kDeductProduct: return "{3} = neg_mul_add({0}, {1}, {3})";
  }
  return {};
}

std::string literal_text(double value) {
  return std::isfinite(value) ? fmt::format("{:a}", value)
                              : fmt::format("number_with_bits({:#x}ULL)", std::bit_cast<std::uint64_t>(value));
}

/// Each result gets a name of its own, which leaves the choice of registers to the compiler.
void append_program(std::span<const Instruction> code, const std::vector<double>& literals, std::string& source) {
  std::vector<std::string> names;  // Of the value in each register.
  for (std::size_t i = 0; i < code.size(); ++i) {
    const Instruction& one = code[i];
    std::array<std::string, 3> operands{one.opcode == Opcode::kLiteral ? literal_text(literals[one.a])
                                                                       : std::to_string(one.a)};
    for (int k = 0; k < operand_count(one.opcode); ++k) operands[k] = names[std::array{one.a, one.b, one.c}[k]];
    if (!writes_cell(one.opcode)) {
      names.resize(std::max<std::size_t>(names.size(), one.target + 1));
      names[one.target] = fmt::format("v{}", i);
      source += fmt::format("  const double v{} =", i);
    }
    source += ' ';
    source += fmt::format(fmt::runtime(pattern_of(one.opcode)), operands[0], operands[1], operands[2],
                          fmt::format("cells[slots[{}]]", one.target));
    source += ";\n";
  }
}

}  // namespace

std::string sweep_source(const Schedule& schedule, std::span<const Range> programs, int warps) {
  // The time to compile one function grows with about the square of its length.
  constexpr int kLongestFunction = 3000;
  int length = 0;
  for (const Range& code : programs) length += code.count;
  std::string source(kSweepStart);
  std::string choice(kChoiceStart);
  for (std::size_t i = 0; i < programs.size(); ++i) {
    source += fmt::format(
        "static {} void program{}(const Cell* __restrict__ slots, const double* __restrict__ numbers, DeviceCells "
        "cells) {{\n",
        length > kLongestFunction ? "SHOAL_CALLED" : "SHOAL_DEVICE", i);
    append_program(std::span(schedule.code).subspan(programs[i].first, programs[i].count), schedule.numbers, source);
    source += "}\n\n";
    choice += fmt::format("      case {0}: return program{0}(slots, numbers, cells);\n", i);
  }
  return source + choice + "    }\n  }\n};\n\n" + ending_with("run_sweep_launch<Programs>(given, place, team)", warps);
}

std::string search_source(int width, int warps) {
  const char* const team = warps == 1 ? "SoloTeam>{}" : "Team>{team}";
  return "#include \"kernels/cuda/search_launch.hpp\"\n\nnamespace shoal::kernels {\n\n" +
         ending_with(fmt::format("run_steps_launch(given, place, FittedTeam<{}, {})", width, team), warps);
}

}  // namespace shoal::kernels
