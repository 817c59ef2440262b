#include "language/formula.hpp"

#include "io/text.hpp"

namespace shoal::language {
namespace {

class ScopeEvaluator final : public Evaluator {
 public:
  ScopeEvaluator(const Source& source, const Scope& scope) : Evaluator(source, kMostValues), scope_(scope) {}

 private:
  Sequence look_up(const Syntax& tree) override {
    if (const auto found = scope_.find(tree.name); found != scope_.end()) return sequence_of(found->second());
    std::vector<std::string> names;
    for (const auto& [name, unused] : scope_) names.push_back(name);
    refuse(tree, fmt::format("there is no reference point, constant or variable '{}' here. {}", io::excerpt(tree.name),
                             io::suggest(tree.name, names)));
  }

  const Scope& scope_;
};

}  // namespace

Formula::Formula(const io::Value& setting) : source_{{}, setting.where()} {
  if (setting.is_text()) {
    source_.text = setting.text();
    tree_ = parse(source_);
  } else {
    tree_.number = setting.kind() == io::Value::Kind::kFlag ? static_cast<double>(setting.flag()) : setting.number();
  }
}

Expr Formula::value(const Scope& scope) const {
  ScopeEvaluator evaluator(source_, scope);
  const Vector result = evaluator(tree_).all();
  if (result.size() != 1)
    source_.refuse(0, fmt::format("this gives {} values. Make one of them, as mean() or sum() does.", result.size()));
  return result[0];
}

}  // namespace shoal::language
