// The list of models. A new model is a folder and a line here.
#include "models/model.hpp"

#include <vector>

#include "models/censored/censored.hpp"
#include "models/custom/custom.hpp"
#include "models/imported/imported.hpp"
#include "models/length/length.hpp"
#include "models/production/production.hpp"
#include "models/sam/sam.hpp"
#include "models/sam/spellings.hpp"
#include "models/surba/surba.hpp"
#include "models/vpa/vpa.hpp"

namespace shoal::models {

namespace {

struct ModelKind {
  std::string name;
  std::unique_ptr<Model> (*make)(const io::Value&, io::Inputs&);
  std::string (*starter)();
};

ModelKind kind_named(const io::Value& name) {
  const std::vector<ModelKind> kinds{{"sam", sam::make_model, sam::starter_text},
                                     {"censored-catch", censored::make_model, censored::starter_text},
                                     {"vpa", vpa::make_model, vpa::starter_text},
                                     {"surba", surba::make_model, surba::starter_text},
                                     {"imported", imported::make_model, imported::starter_text},
                                     {"catch-at-length", length::make_model, length::starter_text},
                                     {"surplus-production", production::make_jabba, production::jabba_starter},
                                     {"bsm", production::make_bsm, production::bsm_starter},
                                     {"cmsy", production::make_cmsy, production::cmsy_starter},
                                     {"spict", production::make_spict, production::spict_starter},
                                     {"custom", custom::make_model, custom::starter_text}};
  std::vector<std::string> names;
  names.reserve(kinds.size());
  for (const ModelKind& kind : kinds) names.push_back(kind.name);
  return kinds[name.choice(names)];
}

}  // namespace

std::unique_ptr<Model> make_model(const io::Value& name, const io::Value& study, io::Inputs& inputs) {
  return kind_named(name).make(study, inputs);
}

void settle_spellings(io::Value& study, std::vector<io::AccountEntry>& replaced) {
  if (kind_named(study.require("model")).name == "sam") sam::settle_spellings(study, replaced);
}

std::string starter_text(const io::Value& name) { return kind_named(name).starter(); }

}  // namespace shoal::models
