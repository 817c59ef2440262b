#include "symbolic/tape.hpp"

#include "symbolic/calculus.hpp"

namespace shoal::symbolic {

Tape::Tape(const Graph& graph, std::span<const Expr> outputs) {
  NodeTable<int> positions(graph);
  Walker walker(graph);
  const auto add_number = [&](double number) {
    numbers_.push_back(number);
    return static_cast<int>(numbers_.size()) - 1;
  };
  for (const Expr& output : outputs) {
    graph.require_own(output);
    if (output.is_number()) steps_.push_back({.index = add_number(output.number())});
    walker.walk(output.id(), [&](NodeId id) {
      positions[id] = static_cast<int>(steps_.size());
      Node& step = steps_.emplace_back(graph[id]);
      if (step.op == Op::kNumber) step.index = add_number(graph.number(id));
      for (NodeId* operand : {&step.a, &step.b}) *operand = positions[*operand];
    });
    outputs_.push_back(output.is_number() ? static_cast<int>(steps_.size()) - 1 : positions[output.id()]);
  }
}

void Tape::run(std::span<const double> inputs, std::vector<double>& outputs, std::vector<double>& work) const {
  work.resize(steps_.size());
  for (std::size_t i = 0; i < steps_.size(); ++i) {
    const Node& step = steps_[i];
    switch (step.op) {
      case Op::kNumber: work[i] = numbers_[step.index]; break;
      case Op::kLeaf: work[i] = inputs[step.index]; break;
      case Op::kAdd: work[i] = work[step.a] + work[step.b]; break;
      case Op::kMultiply: work[i] = work[step.a] * work[step.b]; break;
      default: work[i] = apply(step.op, work[step.a], work[step.b]).number();
    }
  }
  outputs.clear();
  for (const int position : outputs_) outputs.push_back(work[position]);
}

}  // namespace shoal::symbolic
