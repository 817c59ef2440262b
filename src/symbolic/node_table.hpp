#pragma once

#include <array>
#include <memory>
#include <vector>

#include "symbolic/expr.hpp"

namespace shoal::symbolic {

/// A value for each of a graph's present nodes. kNoNode has one too, so that a missing operand needs no test.
template <class Value>
class NodeTable {
 public:
  explicit NodeTable(const Graph& graph, Value value = {}) : entries_(graph.size() + 1, {value}) {}

  /// Makes room for nodes that have been added since.
  void cover(const Graph& graph) {
    if (std::ssize(entries_) <= graph.size()) entries_.resize(graph.size() + 1);
  }

  Value& operator[](NodeId id) { return entries_[id + 1].value; }
  const Value& operator[](NodeId id) const { return entries_[id + 1].value; }

 private:
  /// Wrapped, since a vector would pack flags into bits, which are slow.
  struct Entry {
    Value value;
  };

  std::vector<Entry> entries_;
};

/// A value for each node, kept only in the pages that are used. So work on a small part of a large graph stays small.
template <class Value>
class SparseNodeTable {
 public:
  /// Makes room for all of the graph's present nodes.
  void cover(const Graph& graph) {
    if (const std::size_t count = static_cast<unsigned>(graph.size()) / kPage + 1; pages_.size() < count)
      pages_.resize(count);
  }

  Value& operator[](NodeId id) {
    std::unique_ptr<Page>& page = pages_[static_cast<unsigned>(id) / kPage];
    if (!page) [[unlikely]]
      page = new_page();
    return (*page)[static_cast<unsigned>(id) % kPage];
  }

 private:
  static constexpr unsigned kPage = 256;
  using Page = std::array<Value, kPage>;

  [[gnu::noinline]] static std::unique_ptr<Page> new_page() { return std::make_unique<Page>(); }

  std::vector<std::unique_ptr<Page>> pages_;
};

}  // namespace shoal::symbolic
