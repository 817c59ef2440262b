// The list of models. A new model is a folder and a line here.
#include "models/model.hpp"

#include "models/censored/censored.hpp"
#include "models/sam/sam.hpp"

namespace shoal::models {

namespace {

struct ModelKind {
  std::string name;
  std::unique_ptr<Model> (*make)(const io::Value&, io::Inputs&);
  std::string (*starter)();
};

ModelKind kind_named(const io::Value& name) {
  const std::vector<ModelKind> kinds{{"sam", sam::make_model, sam::starter_text},
                                     {"censored-catch", censored::make_model, censored::starter_text}};
  std::vector<std::string> names;
  names.reserve(kinds.size());
  for (const ModelKind& kind : kinds) names.push_back(kind.name);
  return kinds[name.choice(names)];
}

}  // namespace

std::unique_ptr<Model> make_model(const io::Value& name, const io::Value& study, io::Inputs& inputs) {
  return kind_named(name).make(study, inputs);
}

std::string starter_text(const io::Value& name) { return kind_named(name).starter(); }

}  // namespace shoal::models
