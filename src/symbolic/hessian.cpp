#include "symbolic/hessian.hpp"

#include <algorithm>
#include <iterator>

#include "symbolic/calculus.hpp"

namespace shoal::symbolic {
namespace {

using Triangle = std::vector<std::vector<Expr>>;

Triangle row_by_row(std::span<const Expr> slopes, std::span<const Expr> variables) {
  Triangle rows;
  for (const Expr& slope : slopes) rows.push_back(gradient(slope, variables.first(rows.size() + 1)));
  return rows;
}

/// A subexpression, and the positions of the few variables that it depends on.
struct Part {
  NodeId id = kNoNode;
  std::vector<int> variables;
};

/// Every path from a variable to `value` passes through one of these.
std::vector<Part> find_parts(Expr value, std::span<const Expr> variables) {
  constexpr std::size_t kMostInPart = 2;
  const Graph& graph = *value.graph();
  std::vector<std::vector<int>> depends(graph.size());  // Cut off just above the most.
  for (int i = 0; i < std::ssize(variables); ++i) depends[variables[i].id()] = {i};
  const auto varies = [&](NodeId id) { return id != kNoNode && !depends[id].empty(); };
  std::vector<Part> parts;
  Walker(graph).walk(value.id(), [&](NodeId id) {
    const Node& node = graph[id];
    if (node.a == kNoNode) return;
    std::ranges::set_union(depends[node.a], depends[node.b == kNoNode ? node.a : node.b],
                           std::back_inserter(depends[id]));
    if (depends[id].size() <= kMostInPart && id != value.id()) return;
    depends[id].resize(std::min(depends[id].size(), kMostInPart + 1));
    for (NodeId part : {node.a, node.b}) {
      if (!varies(part) || depends[part].size() > kMostInPart) continue;
      // Functions of one subexpression, such as a catch and its log, share that as their part.
      while (varies(graph[part].a) != varies(graph[part].b))
        part = varies(graph[part].a) ? graph[part].a : graph[part].b;
      if (std::ranges::count(parts, part, &Part::id) == 0) parts.push_back({part, depends[part]});
    }
  });
  return parts;
}

Triangle through_parts(Expr value, std::span<const Expr> variables) {
  Graph& graph = *value.graph();
  const std::vector<Part> parts = find_parts(value, variables);

  // F is differentiated in a graph of its own, where the parts and whatever does not vary are leaves.
  Graph outer;
  std::vector<Expr> originals;
  const auto stand_in = [&](Expr original) {
    originals.push_back(original);
    return outer.leaf(Space::kCell, static_cast<int>(originals.size()) - 1);
  };
  Substitution to_outer(graph, [&](Space space, int index) { return stand_in(graph.leaf(space, index)); });
  std::vector<Expr> stand_ins;
  for (const Part& part : parts)
    to_outer.bind(graph.expr(part.id), stand_ins.emplace_back(stand_in(graph.expr(part.id))));
  const std::vector<Expr> first = gradient(to_outer(value), stand_ins);
  const Triangle second = row_by_row(first, stand_ins);
  Substitution back(outer, [&](Space, int index) { return originals[index]; });

  Triangle hessian;
  for (std::size_t row = 0; row < variables.size(); ++row) hessian.emplace_back(row + 1);
  std::vector<std::vector<Expr>> slopes;
  for (std::size_t a = 0; a < parts.size(); ++a) {
    const std::vector<int>& own = parts[a].variables;
    std::vector<Expr> inputs;
    for (const int i : own) inputs.push_back(variables[i]);
    const Triangle bends = row_by_row(slopes.emplace_back(gradient(graph.expr(parts[a].id), inputs)), inputs);
    for (std::size_t i = 0; i < own.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j) hessian[own[i]][own[j]] += back(first[a]) * bends[i][j];
    }
  }
  for (std::size_t a = 0; a < parts.size(); ++a) {
    std::vector<Expr> along(variables.size());  // Row a of F'' J, as far as it is needed.
    for (std::size_t b = 0; b < parts.size(); ++b) {
      for (std::size_t j = 0; j < slopes[b].size() && parts[b].variables[j] <= parts[a].variables.back(); ++j)
        along[parts[b].variables[j]] += back(second[std::max(a, b)][std::min(a, b)]) * slopes[b][j];
    }
    for (std::size_t i = 0; i < slopes[a].size(); ++i) {
      std::vector<Expr>& row = hessian[parts[a].variables[i]];
      for (std::size_t column = 0; column < row.size(); ++column) row[column] += slopes[a][i] * along[column];
    }
  }
  return hessian;
}

}  // namespace

std::vector<std::vector<Expr>> lower_hessian(Expr value, std::span<const Expr> slopes,
                                             std::span<const Expr> variables) {
  constexpr std::size_t kFewestForParts = 8;
  if (variables.size() >= kFewestForParts && !value.is_number()) return through_parts(value, variables);
  return row_by_row(slopes, variables);
}

}  // namespace shoal::symbolic
