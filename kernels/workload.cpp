#include "kernels/workload.hpp"

#include <algorithm>
#include <span>

namespace shoal::kernels {
namespace {

constexpr double kCell = sizeof(double);
constexpr double kReciprocalCost = 8.0;
constexpr double kFunctionCost = 25.0;

Workload instruction_workload(Opcode opcode) {
  switch (opcode) {
    case Opcode::kNumber:
    case Opcode::kLiteral: return {};
    case Opcode::kLoad:
    case Opcode::kStore: return {0.0, kCell};
    // On a device a term is staged, read back, and added.
    case Opcode::kAccumulate:
    case Opcode::kDeduct: return {1.0, 2.0 * kCell};
    case Opcode::kAccumulateProduct:
    case Opcode::kDeductProduct: return {2.0, 2.0 * kCell};
    case Opcode::kReciprocal:
    case Opcode::kSqrt: return {kReciprocalCost, 0.0};
    case Opcode::kExp:
    case Opcode::kExpm1:
    case Opcode::kLog:
    case Opcode::kLog1p: return {kFunctionCost, 0.0};
    case Opcode::kLogPhi: return {3.0 * kFunctionCost, 0.0};
    default: return {1.0, 0.0};
  }
}

Workload sweep_workload(const Schedule& schedule, const Step& step) {
  Workload total{0.0, kCell * step.cleared.count};
  for (const Pass& pass : std::span(schedule.passes).subspan(step.items.first, step.items.count))
    total += workload_of(schedule, pass);
  return total;
}

}  // namespace

Workload workload_of(const Schedule& schedule, const Pass& pass) {
  Workload each;
  for (const Instruction& instruction : std::span(schedule.code).subspan(pass.code.first, pass.code.count))
    each += instruction_workload(instruction.opcode);
  return {each.operations * pass.instances, each.bytes * pass.instances};
}

Workload workload_of(const Schedule& schedule, const Step& step) {
  const double order = schedule.plan.band.order;
  const double width = schedule.plan.band.width;
  const double factor_bytes = kCell * order * (width + 1.0);
  switch (step.kind) {
    case StepKind::kDraw:
      return {(2.0 * kFunctionCost + kReciprocalCost + 8.0) * step.items.count, kCell * step.items.count};
    case StepKind::kSweep: return sweep_workload(schedule, step);
    case StepKind::kFactor: return {order * (width * (width + 3.0) / 2.0 + kReciprocalCost), 1.5 * factor_bytes};
    case StepKind::kSolve: return {order * (2.0 * width + 3.0), 2.0 * factor_bytes + 4.0 * kCell * order};
    case StepKind::kInvert: return {order * (width + 1.0) * (width + 1.0), 1.5 * factor_bytes};
    case StepKind::kFinish: return {order * (3.0 + kFunctionCost / 4.0), 6.0 * kCell * order};
    case StepKind::kChordUpdate:
    case StepKind::kNewtonUpdate: return {4.0 * order, 5.0 * kCell * order};
    case StepKind::kProduct: {
      const Product& product = schedule.products[step.items.first];
      return {1.0 * product.rows * product.inner * product.columns,
              kCell * (product.rows + product.inner) * product.columns};
    }
    case StepKind::kBegin: break;
  }
  return {};
}

int arithmetic_in(const Schedule& schedule, const Pass& pass) {
  const auto computes = [](const Instruction& one) { return instruction_workload(one.opcode).operations > 0.0; };
  return pass.instances * static_cast<int>(std::ranges::count_if(
                              std::span(schedule.code).subspan(pass.code.first, pass.code.count), computes));
}

double round_operations(const Schedule& schedule) {
  double total = 0.0;
  for (const Step& step : schedule.steps) total += workload_of(schedule, step).operations;
  return total;
}

double heaviest_step(const Schedule& schedule) {
  double most = 0.0;
  for (const Step& step : schedule.steps) most = std::max(most, workload_of(schedule, step).operations);
  return most;
}

}  // namespace shoal::kernels
