// Surplus production models: JABBA's (Winker et al. 2018), BSM and CMSY++ (Froese et al. 2017, 2023), and SPiCT
// (Pedersen and Berg 2017).
#pragma once

#include "models/model.hpp"

namespace shoal::models::production {

std::unique_ptr<Model> make_jabba(const io::Value& study, io::Inputs& inputs);
std::unique_ptr<Model> make_bsm(const io::Value& study, io::Inputs& inputs);
std::unique_ptr<Model> make_cmsy(const io::Value& study, io::Inputs& inputs);
std::unique_ptr<Model> make_spict(const io::Value& study, io::Inputs& inputs);

std::string jabba_starter();
std::string bsm_starter();
std::string cmsy_starter();
std::string spict_starter();

}  // namespace shoal::models::production
