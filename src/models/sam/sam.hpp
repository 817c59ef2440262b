// SAM, the state-space assessment model of Nielsen and Berg (2014) and Berg and Nielsen (2016).
#pragma once

#include "models/model.hpp"

namespace shoal::models::sam {

std::unique_ptr<Model> make_model(const io::Value& study, io::Inputs& inputs);
std::string starter_text();

}  // namespace shoal::models::sam
