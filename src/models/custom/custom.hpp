// A model that a user writes as equations. docs/equations.md describes the language.
#pragma once

#include "models/model.hpp"

namespace shoal::models::custom {

std::unique_ptr<Model> make_model(const io::Value& study, io::Inputs& inputs);
std::string starter_text();

}  // namespace shoal::models::custom
