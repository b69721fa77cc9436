#include "difference.hpp"

#include "report.hpp"

namespace thb::cli {

double Difference::rmse() const {
  return ordinary > 0 ? static_cast<double>(std::sqrt(squares / ordinary)) : 0;
}

double Difference::psnr(bool bytes) const {
  if (squares == 0) return HUGE_VAL;
  const long double peak = bytes ? 255 : static_cast<long double>(highest) - lowest;
  return static_cast<double>(20 * std::log10(peak / std::sqrt(squares / ordinary)));
}

std::string Difference::describe_special() const {
  if (special == 0) return "none";
  return grouped(special) +
         (mismatched == 0 ? ", all the same" : ", of which " + grouped(mismatched) + " DIFFER");
}

void Difference::add_to(Json& json, bool bytes) const {
  json.set("samples", ordinary + special);
  json.set("max_error", max_error).set("rmse", rmse()).set("psnr", psnr(bytes));
  json.set("special_values", special).set("special_mismatches", mismatched);
}

}  // namespace thb::cli
